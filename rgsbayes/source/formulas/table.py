"""Table models, interpolated as XSPEC does (OGIP Memo 92-009)."""

import functools
import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.source.atomic.apec import REDSHIFT_RANGE
from rgsbayes.source.formulas.base import Array, numbers_of, without_rounding
from rgsbayes.source.parameter import POSITIVE, Limits, Parameter, Range, Values, limits_of

#: A limit that was written in single precision is met by its decimal.
_ROUNDING = 1e-6


class TableParameter(NamedTuple):
    """One with ``nodes`` is interpolated. One without multiplies a spectrum of its own."""

    name: str
    initial: float
    bounds: tuple[float, float]
    nodes: Array
    is_logarithmic: bool

    @property
    def allowed(self) -> Range:
        lower, upper = self.nodes[[0, -1]] if self.nodes.size else self.bounds
        requirement = f"lie within {lower:g}–{upper:g}, as far as the table goes or was read"
        return Range(lower - _ROUNDING * abs(lower), upper + _ROUNDING * abs(upper), requirement)

    def corners(self, value: float) -> list[tuple[int, float]]:
        """The nodes on either side, with their weights. From a node at 0, it is linear."""
        if len(self.nodes) == 1:
            return [(0, 1.0)]
        below = min(max(int(self.nodes.searchsorted(value)) - 1, 0), len(self.nodes) - 2)
        lower, upper = self.nodes[below : below + 2]
        share = (value - lower) / (upper - lower)
        if self.is_logarithmic and lower > 0:
            share = math.log(value / lower) / math.log(upper / lower)
        share = min(max(share, 0.0), 1.0)
        return [(below, 1 - share), (below + 1, share)]


@dataclass(frozen=True, eq=False)
class Table:
    """``spectra`` are by [node of each interpolated parameter, ..., term, bin].

    The first term stands alone, and each further one has an additional parameter.
    """

    name: str
    is_additive: bool
    parameters: tuple[TableParameter, ...]
    edges_kev: Array
    spectra: NDArray[np.float32]
    #: The factors below and above its energies.
    beyond: tuple[float, float]


@dataclass(frozen=True)
class TableFormula:
    """A `Formula`. ``given`` has the parameter, or else the number, for each of the table's."""

    table: Table
    given: tuple[Parameter | float, ...]
    redshift: Parameter | None = None
    energy_scale: Parameter | None = None
    is_exponential: bool = False

    def __str__(self) -> str:
        return f"the table {self.table.name}"

    @functools.cached_property
    def limits(self) -> Limits:
        ranges = (
            *zip(self.given, (each.allowed for each in self.table.parameters), strict=True),
            (self.redshift, REDSHIFT_RANGE),
            (self.energy_scale, POSITIVE),
        )
        return limits_of(ranges)

    def in_bins(self, values: Values, edges_aa: Array) -> Array:
        table, spectrum = self.table, self._interpolated(values)
        one_plus_z = 1 + self.redshift(values) if self.redshift else 1.0
        scale = self.energy_scale(values) if self.energy_scale else 1.0
        edges_kev = HC_KEV_AA / edges_aa[::-1] * (one_plus_z / scale)
        if table.is_additive:
            return _sums(table.edges_kev, spectrum, edges_kev)[::-1] / one_plus_z
        # As in XSPEC, the table's bins weigh by how much of each is covered, whatever their width.
        covered = _sums(table.edges_kev, np.ones(len(spectrum)), edges_kev)
        means = _sums(table.edges_kev, spectrum, edges_kev) / np.maximum(covered, 1e-300)
        inside = np.diff(np.clip(edges_kev, table.edges_kev[0], table.edges_kev[-1]))
        sums = inside * (np.exp(-means) if self.is_exponential else means)
        below = np.diff(np.minimum(edges_kev, table.edges_kev[0]))
        above = np.diff(np.maximum(edges_kev, table.edges_kev[-1]))
        sums += table.beyond[0] * below + table.beyond[1] * above
        return (sums / np.diff(edges_kev))[::-1]

    def _interpolated(self, values: Values) -> Array:
        numbers = numbers_of(self.given, values)
        count = self.table.spectra.ndim - 2
        pairs = zip(self.table.parameters[:count], numbers, strict=False)
        terms = np.zeros(self.table.spectra.shape[count:])
        for corner in product(*(parameter.corners(number) for parameter, number in pairs)):
            if weight := math.prod(share for _, share in corner):
                terms += weight * self.table.spectra[tuple(node for node, _ in corner)]
        spectrum = np.array([1, *numbers[count:]]) @ terms
        return spectrum if self.is_exponential else without_rounding(spectrum)


def _sums(edges: Array, contents: Array, new_edges: Array) -> Array:
    """A histogram in other bins. Each is summed by itself, so that faint ones keep their digits."""
    cuts = np.union1d(new_edges, edges[(edges > new_edges[0]) & (edges < new_edges[-1])])
    densities = np.pad(contents / np.diff(edges), 1)[edges.searchsorted(cuts[:-1], side="right")]
    return np.add.reduceat(densities * np.diff(cuts), cuts.searchsorted(new_edges[:-1]))
