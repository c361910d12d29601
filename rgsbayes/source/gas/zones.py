"""The broad zones of radius and temperature by which free-form gas is reported."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rgsbayes.source.gas.temperature_grid import TemperatureGrid
from rgsbayes.source.sky.layouts import Layout

Array = NDArray[np.float64]

NORM_UNIT, RATE_UNIT = "cm-5", "solMass / yr"


class Sum(NamedTuple):
    """``by_place @ emission measure @ by_temperature``"""

    name: str
    unit: str
    by_place: Array
    by_temperature: Array

    @property
    def weights(self) -> Array:
        """On the emission measures, laid end to end."""
        return np.outer(self.by_place, self.by_temperature).ravel()


@dataclass(frozen=True, eq=False)
class Zones:
    #: The zones' edges, from 0 to the extent. The last zone holds any gas beyond that too.
    radii_arcmin: Array
    #: [edge, place]: the share inside each edge.
    inside: Array
    temperatures: TemperatureGrid
    #: Those edges of the temperature bins that bound the zones, by number.
    cuts: tuple[int, ...]

    @classmethod
    def of(
        cls,
        layout: Layout,
        radii_arcmin: list[float],
        temperatures: TemperatureGrid,
        cuts_kev: tuple[float, ...],
    ) -> Self:
        """``radii_arcmin`` end with the extent. Each cut moves to the nearest edge of a bin."""
        between = [layout.share_within(each) for each in radii_arcmin[:-1]]
        inside = np.array([np.zeros(layout.count), *between, np.ones(layout.count)])
        nearest = (np.abs(np.log(temperatures.edges_kev / each)).argmin() for each in cuts_kev)
        cuts = tuple(sorted({0, *map(int, nearest), temperatures.count}))
        return cls(np.array([0, *radii_arcmin]), inside, temperatures, cuts)

    @property
    def shares(self) -> Array:
        """[zone, place]"""
        return np.diff(self.inside, axis=0)

    @property
    def bands(self) -> Array:
        """[zone of temperature, bin]: 1 for those in it."""
        bins = np.arange(self.temperatures.count)
        return np.array(
            [(bins >= first) & (bins < end) for first, end in pairwise(self.cuts)], float
        )

    def sums(self, norms_per_rate: Array | None) -> list[Sum]:
        """The whole norm, that of each zone, and the rates of cooling inside each radius.

        A zone's rate is the mean over its range of temperature, which is the one that radiates as
        much. Cooling does not begin at the top of the grid, so the hottest zone has none.
        """
        edges_kev = self.temperatures.edges_kev
        names = (self._band_name(*ends) for ends in pairwise(self.cuts))
        bands = dict(zip(names, self.bands, strict=True))
        both = {}
        # The two coolest trade gas, and their sum may be known where they are not.
        if len(bands) > 2:
            both[self._band_name(0, self.cuts[2])] = self.bands[:2].sum(axis=0)
        found = [Sum("norm", NORM_UNIT, self.inside[-1], np.ones(self.temperatures.count))]
        for (inner, outer), by_place in zip(pairwise(self.radii_arcmin), self.shares, strict=True):
            found += [
                Sum(f"norm[r={inner:.3g}-{outer:.3g},{band}]", NORM_UNIT, by_place, own)
                for band, own in (bands | both).items()
            ]
        if norms_per_rate is None:
            return found
        for outer, by_place in zip(self.radii_arcmin[1:], self.inside[1:], strict=True):
            for band, own in list(bands.items())[:-1]:
                spans = own * np.diff(edges_kev)
                weights: Array = spans / spans.sum() / norms_per_rate
                found.append(
                    Sum(f"cooling_rate[r=0-{outer:.3g},{band}]", RATE_UNIT, by_place, weights)
                )
        return found

    def _band_name(self, first: int, end: int) -> str:
        return "kT={:.3g}-{:.3g}".format(*self.temperatures.edges_kev[[first, end]])
