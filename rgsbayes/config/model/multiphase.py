"""The ``distribution`` of a gas's temperatures."""

from typing import Annotated, Literal

from rgsbayes.config.model.scope import Scope
from rgsbayes.source.gas import multiphase
from rgsbayes.syntax import quantities
from rgsbayes.syntax.section import Section, chosen_by


class LogNormal(Section):
    """Emission measure that is Gaussian in log T, with a standard deviation in dex."""

    kind: Literal["log_normal"]
    width: quantities.LogWidth

    def build(self, scope: Scope) -> multiphase.Distribution:
        return multiphase.LogNormal(scope.parameter("width"))


class PowerLawDistribution(Section):
    """dEM/dT ∝ T^slope, from ``lowest_ratio`` times the temperature up to it."""

    kind: Literal["power_law"]
    slope: quantities.DistributionSlope
    lowest_ratio: quantities.TemperatureRatio

    def build(self, scope: Scope) -> multiphase.Distribution:
        return multiphase.PowerLawDistribution(*map(scope.parameter, ("slope", "lowest_ratio")))


_Distributions = LogNormal | PowerLawDistribution
Distribution = Annotated[_Distributions, chosen_by("kind", _Distributions)]
