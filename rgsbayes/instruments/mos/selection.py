"""Bins in annulus and energy, applied alike to data and simulation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rgsbayes.instruments.mos.simulator.events import ImagerEvents
from rgsbayes.instruments.mos.tables.sky_map import SkyMap
from rgsbayes.numerics.bins import bin_of, in_range

#: Files hold their edges in single precision.
_EDGE_TOLERANCE_KEV = 1e-5


@dataclass(frozen=True)
class EnergyBins:
    """Groups of adjacent channels, ascending, with gaps allowed."""

    channel_edges_kev: NDArray[np.float64]
    first: NDArray[np.intp]
    end: NDArray[np.intp]  #: one past each bin's last channel

    def __len__(self) -> int:
        return len(self.first)

    @property
    def lower_kev(self) -> NDArray[np.float64]:
        return self.channel_edges_kev[self.first]

    @property
    def upper_kev(self) -> NDArray[np.float64]:
        return self.channel_edges_kev[self.end]

    @property
    def grouping(self) -> NDArray[np.float64]:
        """1 where a [channel, bin] belong together."""
        channels = np.arange(len(self.channel_edges_kev) - 1)[:, None]
        return ((channels >= self.first) & (channels < self.end)).astype(float)

    def find(self, energy_kev: NDArray) -> NDArray[np.intp]:
        """The bin of each energy, or −1."""
        return bin_of(self.lower_kev, self.upper_kev, energy_kev)


def energy_bins(
    channel_edges_kev: NDArray,
    within_kev: tuple[float, float],
    width_at_1_kev: float,
    exclude_kev: Sequence[tuple[float, float]] = (),
) -> EnergyBins:
    """Bins of the channels that lie wholly in range. They widen as √E, like a CCD's lines."""
    lower = channel_edges_kev[:-1] + _EDGE_TOLERANCE_KEV
    upper = channel_edges_kev[1:] - _EDGE_TOLERANCE_KEV
    good = in_range(lower, upper, within_kev, exclude_kev)
    steps = 2 * np.sqrt(np.maximum(channel_edges_kev, 0)) / width_at_1_kev
    first, end = [], []
    for start, stop in np.flatnonzero(np.diff(good, prepend=False, append=False)).reshape(-1, 2):
        count = int(np.clip(np.round(steps[stop] - steps[start]), 1, 2 * (stop - start)))
        wanted = np.linspace(steps[start], steps[stop], count + 1)
        edges = np.unique(np.rint(np.interp(wanted, steps, np.arange(len(steps))))).tolist()
        first += edges[:-1]
        end += edges[1:]
    return EnergyBins(channel_edges_kev, np.array(first, np.intp), np.array(end, np.intp))


@dataclass(frozen=True)
class AnnularBins:
    """Annuli about the source's centre, less a mask, times energy bins."""

    radii_arcmin: NDArray[np.float64]
    energies: EnergyBins
    mask: SkyMap | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.radii_arcmin) - 1, len(self.energies)

    def annulus_of(self, east_arcmin: NDArray, north_arcmin: NDArray) -> NDArray[np.intp]:
        """The annulus of each place, or −1 if it is masked or in none."""
        squares = east_arcmin**2 + north_arcmin**2
        annulus = (self.radii_arcmin**2).searchsorted(squares, side="right") - 1
        left_out = annulus == self.shape[0]
        if self.mask:
            left_out |= self.mask.at(east_arcmin, north_arcmin)
        annulus[left_out] = -1
        return annulus

    def by_annulus(self, east_arcmin: NDArray, north_arcmin: NDArray, weights: NDArray) -> NDArray:
        """The sum of the weights in each annulus."""
        annulus = self.annulus_of(east_arcmin, north_arcmin)
        return np.bincount(annulus + 1, weights, len(self.radii_arcmin))[1:]

    def histogram(self, events: ImagerEvents) -> NDArray[np.float64]:
        """Counts by [annulus, energy]."""
        annulus = self.annulus_of(events.east_arcmin, events.north_arcmin)
        column = self.energies.find(events.energy_kev)
        index = (annulus * self.shape[1] + column)[(annulus >= 0) & (column >= 0)]
        counts = np.bincount(index, minlength=self.shape[0] * self.shape[1])
        return counts.reshape(self.shape).astype(float)
