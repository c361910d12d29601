"""The temperatures that free-form gas may have."""

import functools
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rgsbayes.source.atomic.apec import ApecTable
from rgsbayes.source.gas.abundances import Abundances
from rgsbayes.source.gas.cooling import Cooling
from rgsbayes.source.parameter import Parameter

Array = NDArray[np.float64]

_UNIT_FLOW = Cooling((Parameter("rate"),), Parameter("lowest"), Parameter("highest"))
#: A row's gas is spread to its neighbours, or the rows would beat against a fine grid.
_IN_A_ROW = np.linspace(-1, 1, 9)[1:-1]


@dataclass(frozen=True)
class TemperatureGrid:
    """Bins of equal width in ln T. All the gas of a bin is at its middle, the *node*."""

    lowest_kev: float
    highest_kev: float
    count: int

    @functools.cached_property
    def edges_kev(self) -> Array:
        return np.geomspace(self.lowest_kev, self.highest_kev, self.count + 1)

    @functools.cached_property
    def nodes_kev(self) -> Array:
        return np.sqrt(self.edges_kev[1:] * self.edges_kev[:-1])

    def shares(self, kt_kev: Array) -> Array:
        """[n, node]: gas at each of these temperatures, shared between the nearest two nodes."""
        place = np.interp(np.log(kt_kev), np.log(self.nodes_kev), np.arange(self.count))
        return np.maximum(1 - np.abs(place[:, None] - np.arange(self.count)), 0)

    def table_of(self, table: ApecTable) -> ApecTable:
        """With a row for each node. A spectrum then reads a fifth as much."""
        return _interpolated(self, table)

    def cooling_cm3(self, abundances: Abundances, levels: NDArray) -> Array:
        """∫ n_e n_H dV at each node, if 1 M☉/yr cools through all the bins."""
        flow = {"rate": 1.0, "lowest": self.lowest_kev, "highest": self.highest_kev}
        rows, emission_cm3 = _UNIT_FLOW.emission_cm3(abundances, flow, levels, np.ones(1))
        logarithms = np.log(abundances.table.temperatures_kev)
        within = np.exp(logarithms[rows] + np.outer(_IN_A_ROW, np.gradient(logarithms)[rows]))
        hat = 1 - np.abs(_IN_A_ROW)
        return np.outer(hat / hat.sum(), emission_cm3).ravel() @ self.shares(within.ravel())


@functools.lru_cache(maxsize=512)
def _interpolated(grid: TemperatureGrid, table: ApecTable) -> ApecTable:
    rows, shares = table.interpolation(grid.nodes_kev)
    weights = shares.T.astype(np.float32)
    return replace(
        table,
        temperatures_kev=grid.nodes_kev,
        binned=np.tensordot(weights, table.binned[rows], 1),
        line_flux=weights @ table.line_flux[rows],
    )
