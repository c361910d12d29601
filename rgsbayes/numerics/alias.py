"""Draw from histograms in constant time, by the alias method (Walker 1977; Vose 1991)."""

import numpy as np
from numpy.typing import NDArray

from rgsbayes.numerics.compiled import compiled
from rgsbayes.numerics.random import random_bits

Array = NDArray[np.float64]
Indices = NDArray[np.uint32]

STREAMS = 4
"""The random numbers set aside for a photon: number n uses counters STREAMS * n + stream."""

_LOW_32_BITS = np.uint64(0xFFFFFFFF)


class Histograms:
    """Distributions `weights[row, bin]` on shared bins, each flat from `lower` over `width`.

    Bins may overlap, and one of no width is a line. A bin's `label` can choose the row of a
    later draw, which chains two tables into a joint distribution.
    """

    def __init__(
        self, weights: Array, lower: Array, width: Array, label: NDArray[np.intp] | None = None
    ) -> None:
        self.totals: Array = weights.sum(axis=1)
        self._bins = np.column_stack([lower, width]).astype(np.float32)
        self._labels = (np.zeros(len(lower)) if label is None else label).astype(np.uint32)
        self._columns = np.zeros((*weights.shape, 2), dtype=np.uint32)
        for row in np.flatnonzero(self.totals):
            _pair_columns(weights[row] * (len(lower) / self.totals[row]), self._columns[row])

    def draw(self, key: np.uint64, stream: int, start: int, rows: Indices) -> NDArray[np.float32]:
        """A value for each photon from `start` on, whose entry in `rows` becomes its label."""
        drawn = np.empty(rows.size, dtype=np.float32)
        _draw(key, STREAMS * start + stream, self._columns, self._bins, self._labels, rows, drawn)
        return drawn


@compiled
def _pair_columns(height: Array, columns: Indices) -> None:
    """Level heights of mean 1. A column gets its own share in 32 bits, and the bin above it."""
    size = height.size
    pending = np.empty(size, dtype=np.int64)  # short columns from the front, tall from the back
    shorts, first_tall = 0, size
    for column in range(size):
        columns[column, 1] = column
        if height[column] < 1.0:
            pending[shorts] = column
            shorts += 1
        else:
            first_tall -= 1
            pending[first_tall] = column
    while shorts > 0 and first_tall < size:
        short, tall = pending[shorts - 1], pending[first_tall]
        columns[short, 0] = np.uint32(max(height[short], 0.0) * 2.0**32)
        columns[short, 1] = tall
        height[tall] -= 1.0 - height[short]
        if height[tall] < 1.0:
            pending[shorts - 1] = tall
            first_tall += 1
        else:
            shorts -= 1


@compiled
def _draw(
    key: np.uint64,
    first_counter: int,
    columns: Indices,
    bins: NDArray[np.float32],
    labels: Indices,
    rows: Indices,
    drawn: NDArray[np.float32],
) -> None:
    size = np.uint64(columns.shape[1])
    for photon in range(rows.size):
        bits = random_bits(key, first_counter + STREAMS * photon)
        # The high half of the bits picks a column and a height in it; the low half, a place.
        scaled = (bits >> np.uint64(32)) * size
        column, height = scaled >> np.uint64(32), scaled & _LOW_32_BITS
        own_share = np.uint64(columns[rows[photon], column, 0])
        alias = np.uint64(columns[rows[photon], column, 1])
        is_own = np.uint64(height < own_share)
        chosen = is_own * column + (np.uint64(1) - is_own) * alias  # has no branch to miss
        place = np.float32(np.int32(bits & np.uint64(0xFFFFFF))) * np.float32(2.0**-24)
        drawn[photon] = bins[chosen, 0] + place * bins[chosen, 1]
        rows[photon] = labels[chosen]
