"""Cooling gas by itself."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from rgsbayes.source.components.plasma import ThermalComponent
from rgsbayes.source.gas.cooling import Cooling
from rgsbayes.source.gas.distance import Distance, Site
from rgsbayes.source.gas.thermal import Phases
from rgsbayes.source.parameter import Limits, Values


@dataclass(frozen=True)
class CoolingFlow(ThermalComponent):
    """Cooling gas alone, with one spectrum. Its `cooling` must have a `highest` temperature."""

    cooling: Cooling = field(kw_only=True)
    distance: Distance = field(kw_only=True)

    def site(self, values: Values, cosmology: Callable[[], Distance]) -> Site:
        return Site.of(self.distance, values, self.redshift(values))

    def _gas_limits(self) -> Limits:
        return (*self.cooling.limits, *self.distance.limits(self.redshift))

    def _phases(self, values: Values) -> Phases:
        levels = self.abundances.by_group(values)
        rows, emission_cm3 = self.cooling.emission_cm3(self.abundances, values, levels, np.ones(1))
        site = Site.of(self.distance, values, self.redshift(values))
        return Phases(rows, emission_cm3 * site.norm_per_emission, levels)
