"""What the simulator and the fold ask of anything that dims a source."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rgsbayes.numerics.compiled import compiled
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import Limits, Values

Array = NDArray[np.float64]
Shares = NDArray[np.float32]


class Transmission(Protocol):
    """The share of the light that passes, by observed wavelength, at one set of values."""

    def at(self, wavelength_aa: Array) -> Shares:
        """At single wavelengths."""

    def in_bins(self, edges_aa: Array) -> Shares:
        """The mean in each bin between ascending edges."""

    def on_grid(self, grid: WavelengthGrid) -> Shares:
        """The mean around each node. It may be read-only."""


class Absorber(Protocol):
    """Something in front of a source."""

    @property
    def is_sharp(self) -> bool:
        """Whether it may have lines so narrow that it matters if light is shifted first."""

    @property
    def limits(self) -> Limits: ...

    def transmission(self, values: Values) -> Transmission: ...


@dataclass(frozen=True)
class InSeries:
    """The `Transmission` of any number of absorbers, one behind the other."""

    parts: tuple[Transmission, ...] = ()

    def at(self, wavelength_aa: Array) -> Shares:
        return _product((part.at(wavelength_aa) for part in self.parts), len(wavelength_aa))

    def in_bins(self, edges_aa: Array) -> Shares:
        return _product((part.in_bins(edges_aa) for part in self.parts), len(edges_aa) - 1)

    def on_grid(self, grid: WavelengthGrid) -> Shares:
        return _product((part.on_grid(grid) for part in self.parts), grid.size)


def in_series(absorbers: Iterable[Absorber], values: Values) -> InSeries:
    return InSeries(tuple(absorber.transmission(values) for absorber in absorbers))


@dataclass(frozen=True)
class Steps:
    """A `Transmission` that is constant between ascending edges, and 1 beyond them."""

    edges_aa: Array
    shares: Shares

    def at(self, wavelength_aa: NDArray) -> Shares:
        return np.pad(self.shares, 1, constant_values=1)[self.edges_aa.searchsorted(wavelength_aa)]

    def in_bins(self, edges_aa: Array) -> Shares:
        return _means(self.edges_aa, self.shares, edges_aa)

    def on_grid(self, grid: WavelengthGrid) -> Shares:
        return self.in_bins(grid.edges_aa)


@compiled
def _means(steps_aa: Array, shares: Shares, edges_aa: Array) -> Shares:
    means = np.empty(len(edges_aa) - 1, np.float32)
    following = np.searchsorted(steps_aa, edges_aa[0], side="right")
    for row in range(len(means)):
        place, end, total = edges_aa[row], edges_aa[row + 1], 0.0
        while following < len(steps_aa) and steps_aa[following] < end:
            total += (steps_aa[following] - place) * (shares[following - 1] if following else 1.0)
            place, following = steps_aa[following], following + 1
        last = shares[following - 1] if 0 < following < len(steps_aa) else 1.0
        width = end - edges_aa[row]
        means[row] = (total + (end - place) * last) / width if width > 0 else last
    return means


def _product(shares: Iterable[Shares], size: int) -> Shares:
    return reduce(np.multiply, shares, np.ones(size, np.float32))
