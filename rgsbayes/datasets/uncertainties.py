"""The run file's ``uncertainties``: what is done about systematic errors, and their sizes.

Every size is one standard deviation. docs/uncertainties.md says where each comes from.
"""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, TypeAdapter

from rgsbayes.syntax.fields import Number, Switch, choice_of, number_in
from rgsbayes.syntax.section import Section

Mode = Literal["report", "marginalise", "none"]
#: At most 1, so that a percentage is not taken for a fraction.
Share = Annotated[Number, Field(ge=0, le=1)]


class Area(Section):
    """Shares of the effective area."""

    level: Share = 0.05
    curve: Share = 0.03
    broad: Share = 0.07
    features: Share = 0.015
    #: For the built-in tables alone: a factor on the sizes above, and an optical depth at 28 Å.
    builtin_factor: Annotated[Number, Field(ge=0, le=10)] = 2.0
    contamination: Share = 0.2


class Background(Section):
    """Shares of the background."""

    level: Share = 0.1
    curve: Share = 0.13
    order: Share = 0.3
    strip: Share = 0.08
    subtracted: Share = 0.1
    lines: Share = 0.2
    #: A factor on the errors that a template states.
    template: Annotated[Number, Field(ge=0, le=10)] = 1.0


class Atomic(Section):
    """Shares of the emissivity of each Fe-L ion, each other ion and each strong line."""

    ion: Share = 0.15
    other_ion: Share = 0.1
    line: Share = 0.15


class Position(Section):
    """The source's place on the sky, and the scales of wavelength and energy."""

    offset_arcsec: Annotated[float, number_in("arcsec")] = Field(5.0, alias="offset", ge=0, le=30)
    wavelength_aa: Annotated[float, number_in("Angstrom")] = Field(
        0.006, alias="wavelength", ge=0, le=0.05
    )
    gain: Annotated[Number, Field(ge=0, le=0.03)] = 0.003


class LineShape(Section):
    """Shares of the widths of the response, and of the depth of the vignetting."""

    line_spread: Share = 0.05
    cross_dispersion: Share = 0.2
    pulse_height: Share = 0.3
    vignetting: Share = 0.2
    psf: Share = 0.1


class OuterGas(Section):
    """The share of the light that a cluster's profiles would give beyond its extent."""

    share: Share = 1.0


def _is_on(written: Any) -> bool:
    return TypeAdapter(Switch).validate_python(written)


def _switched(section: type[Section]) -> BeforeValidator:
    """``true`` stands for the default sizes, and ``false`` for zeros."""

    def read(written: Any) -> Any:
        if isinstance(written, dict | Section):
            return written
        if str(written).lower() not in ("true", "yes", "on", "false", "no", "off"):
            keys = ", ".join(section.field_names())
            raise ValueError(f"expected true, false or sizes under the keys {keys}")
        return {} if _is_on(written) else dict.fromkeys(section.field_names(), 0)

    return BeforeValidator(read, json_schema_input_type=bool | section)


class Uncertainties(Section):
    """What to do about systematic errors, and their sizes by source."""

    mode: Annotated[Mode, choice_of(Mode)] = "report"
    area: Annotated[Area, _switched(Area)] = Field(default_factory=Area)
    background: Annotated[Background, _switched(Background)] = Field(default_factory=Background)
    atomic: Annotated[Atomic, _switched(Atomic)] = Field(default_factory=Atomic)
    position: Annotated[Position, _switched(Position)] = Field(default_factory=Position)
    line_shape: Annotated[LineShape, _switched(LineShape)] = Field(default_factory=LineShape)
    outer_gas: Annotated[OuterGas, _switched(OuterGas)] = Field(default_factory=OuterGas)


def as_mapping(written: Any) -> Any:
    """A mode that stands alone, written out."""
    return written if isinstance(written, dict | Section) else {"mode": written}


UncertaintySettings = Annotated[
    Uncertainties, BeforeValidator(as_mapping, json_schema_input_type=Mode | Uncertainties)
]
