"""The ``abundances`` of a plasma or a cluster."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from rgsbayes.config.model.profiles import AbundanceProfile, Measure
from rgsbayes.config.model.scope import Scope
from rgsbayes.source.gas import abundances
from rgsbayes.source.gas.abundances import ANDERS_GREVESSE, FITTABLE_ELEMENTS, solar_tables
from rgsbayes.source.parameter import NOT_NEGATIVE
from rgsbayes.syntax.fields import read_choice
from rgsbayes.syntax.parameter_spec import ParameterSpec
from rgsbayes.syntax.section import Section

SolarTable = Annotated[str, BeforeValidator(lambda name: read_choice(name, tuple(solar_tables())))]


class Abundances(Section):
    """Abundances relative to a solar table. ``default`` serves the metals that are not named."""

    solar: SolarTable = ANDERS_GREVESSE
    default: AbundanceProfile = Field(1.0, validate_default=True)
    He: AbundanceProfile | None = None
    C: AbundanceProfile | None = None
    N: AbundanceProfile | None = None
    O: AbundanceProfile | None = None  # noqa: E741
    Ne: AbundanceProfile | None = None
    Mg: AbundanceProfile | None = None
    Al: AbundanceProfile | None = None
    Si: AbundanceProfile | None = None
    S: AbundanceProfile | None = None
    Ar: AbundanceProfile | None = None
    Ca: AbundanceProfile | None = None
    Fe: AbundanceProfile | None = None
    Ni: AbundanceProfile | None = None

    @classmethod
    def standard_key(cls, key: str) -> str:
        return key.capitalize() if key.capitalize() in FITTABLE_ELEMENTS else key

    @classmethod
    def may_be_empty(cls, name: str) -> bool:
        return False

    @classmethod
    def why_unknown(cls, key: str) -> str:
        if key.capitalize() in solar_tables()[ANDERS_GREVESSE]:
            return (
                f"{key.capitalize()} has no abundance of its own in the APEC table. "
                f"Those that have are {', '.join(FITTABLE_ELEMENTS)}."
            )
        return super().why_unknown(key)

    def build(self, scope: Scope) -> abundances.Abundances:
        levels = {
            key: scope.parameter(key)
            if isinstance(level, ParameterSpec)
            else level.build(scope / key, Measure("", NOT_NEGATIVE))
            for key, level in self.levels().items()
        }
        default = levels.pop("default")
        return abundances.Abundances(levels, default, self.solar, scope.atomdb)

    def levels(self) -> dict[str, Any]:
        """The parameter or the profile of ``default`` and of each element that is named."""
        return {key: level for key, level in self.entries() if key != "solar"}
