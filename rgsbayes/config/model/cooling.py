"""The ``cooling`` of a cluster, or of gas that stands alone."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from rgsbayes.config.model.absorption import OwnAbsorption
from rgsbayes.config.model.scope import Scope
from rgsbayes.source.gas import cooling
from rgsbayes.syntax import quantities
from rgsbayes.syntax.section import KeyProblem, Section, chosen_by


class _Cooling(Section):
    highest: quantities.Temperature | None = None
    radius: quantities.Radius | None = None
    absorption: OwnAbsorption | None = None


class IsobaricCooling(_Cooling):
    """One rate, down to the temperature ``lowest``."""

    kind: Literal["isobaric"]
    rate: quantities.MassRate
    lowest: quantities.Temperature

    def build(self, scope: Scope) -> cooling.Cooling:
        highest = scope.parameter("highest") if self.highest else None
        return cooling.Cooling((scope.parameter("rate"),), scope.parameter("lowest"), highest)


class BinnedCooling(_Cooling):
    """A rate for each factor of two in temperature, from the hottest down."""

    kind: Literal["bins"]
    rate_1: quantities.MassRate
    rate_2: quantities.MassRate | None = None
    rate_3: quantities.MassRate | None = None
    rate_4: quantities.MassRate | None = None

    @model_validator(mode="after")
    def _no_gaps(self) -> Self:
        for number in (2, 3):
            if getattr(self, f"rate_{number + 1}") and not getattr(self, f"rate_{number}"):
                raise KeyProblem(f"rate_{number}", "a cooler bin has a rate, so this needs one")
        return self

    def build(self, scope: Scope) -> cooling.Cooling:
        keys = sorted(key for key, _ in self.entries() if key.startswith("rate_"))
        highest = scope.parameter("highest") if self.highest else None
        return cooling.Cooling(tuple(map(scope.parameter, keys)), highest=highest)


_Coolings = IsobaricCooling | BinnedCooling
Cooling = Annotated[_Coolings, chosen_by("kind", _Coolings)]
