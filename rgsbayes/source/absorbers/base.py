"""What the simulator and the fold ask of anything that dims a source."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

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


def _product(shares: Iterable[Shares], size: int) -> Shares:
    return reduce(np.multiply, shares, np.ones(size, np.float32))
