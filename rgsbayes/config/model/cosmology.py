"""The ``cosmology``: one of astropy's by name, or flat ΛCDM from two numbers."""

from typing import Annotated, Any

from pydantic import Field, PlainValidator

from rgsbayes.source.gas import distance
from rgsbayes.syntax.fields import Number, number_in, read_choice
from rgsbayes.syntax.section import Section


class FlatCosmology(Section):
    """Flat ΛCDM without radiation. Its numbers are settings, not parameters."""

    H0: Annotated[float, number_in("km / (s Mpc)")] = Field(ge=10, le=200)
    Om0: Number = Field(ge=0, le=1)


def _read(written: Any) -> str | FlatCosmology:
    # astropy.cosmology takes most of a second to import, and only clusters need it.
    from astropy.cosmology import realizations

    if isinstance(written, str):
        return read_choice(written, realizations.available)
    return FlatCosmology.model_validate(written)


Cosmology = Annotated[
    str | FlatCosmology, PlainValidator(_read, json_schema_input_type=str | FlatCosmology)
]


def build_cosmology(cosmology: str | FlatCosmology | None) -> distance.Cosmology:
    """The distances of this cosmology, or of the default one."""
    if not isinstance(cosmology, FlatCosmology):
        return distance.Cosmology(cosmology or distance.DEFAULT_COSMOLOGY)
    from astropy.cosmology import FlatLambdaCDM

    return distance.Cosmology(FlatLambdaCDM(H0=cosmology.H0, Om0=cosmology.Om0))
