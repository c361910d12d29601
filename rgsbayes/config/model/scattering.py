"""A cluster's resonant ``scattering``."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from rgsbayes.config.model.scope import Scope
from rgsbayes.formats.ioneq import read_ioneq
from rgsbayes.source.atomic.ion_balance import FittedIons, TabulatedIons
from rgsbayes.source.atomic.resonance import RESONANCE_LINES
from rgsbayes.source.gas import scattering
from rgsbayes.syntax import quantities
from rgsbayes.syntax.fields import Switch, read_choice
from rgsbayes.syntax.paths import File
from rgsbayes.syntax.section import Section

_LINE_NAMES = tuple(line.name for line in RESONANCE_LINES)
_LineName = Annotated[str, BeforeValidator(lambda name: read_choice(name, _LINE_NAMES))]


class Scattering(Section):
    """Resonant scattering, with any atomic data that replace the built-in ones."""

    enabled: Switch = True
    oscillator_strengths: dict[_LineName, quantities.NotNegative] = Field(default_factory=dict)
    ion_fractions: File | None = None

    def build(self, scope: Scope) -> scattering.Scattering:
        strengths = scope / "oscillator_strengths"
        file = self.ion_fractions
        return scattering.Scattering(
            {name: strengths.parameter(name) for name in self.oscillator_strengths},
            TabulatedIons(str(file), *read_ioneq(file)) if file else FittedIons(),
        )


def _read_scattering(written: object) -> object:
    """``true`` and ``false`` stand for the whole section."""
    return written if isinstance(written, dict | Scattering) else {"enabled": written}


SwitchedScattering = Annotated[
    Scattering, BeforeValidator(_read_scattering, json_schema_input_type=bool | Scattering)
]
