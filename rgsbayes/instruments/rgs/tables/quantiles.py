"""Distributions stored as quantiles, so that drawing from one is a single look-up.

Entry j of a table is the quantile at probability u(j / 256), where u(t) = 2 t² below one half
and 1 − 2 (1 − t)² above. The entries crowd into the tails, which end at probability 3e-5.
Between entries the quantile is linear in t.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rgsbayes.numerics.compiled import inlined

INTERVALS = 256
_POSITIONS = np.linspace(0, 1, INTERVALS + 1)


def probability_at(position: ArrayLike) -> NDArray[np.float64]:
    """u(t): the cumulative probability at a position along a table."""
    position = np.asarray(position)
    return np.where(position < 0.5, 2 * position**2, 1 - 2 * (1 - position) ** 2)


@inlined
def draw(tables: NDArray, rows: NDArray, uniforms: NDArray, out: NDArray) -> None:
    """Draw from one row of a flattened stack of tables for each uniform number."""
    half, last = np.float32(0.5), np.float32(INTERVALS - 1e-4)
    for i in range(len(out)):
        distance = half - np.sqrt(half * (half - abs(uniforms[i] - half)))
        position = half + np.copysign(distance, uniforms[i] - half)
        out[i] = min(position * np.float32(INTERVALS), last)
    for i in range(len(out)):
        entry = np.floor(out[i])
        index = np.uint32(np.int32(rows[i] * np.float32(INTERVALS + 1) + entry))
        lower = tables[index]
        out[i] = lower + (out[i] - entry) * (tables[np.uint32(index + 1)] - lower)


def from_cumulative(values: NDArray, cumulative: NDArray) -> NDArray[np.float32]:
    """The table of a distribution, given its cumulative function (of any scale) on a grid."""
    rising = (cumulative - cumulative[0]) / (cumulative[-1] - cumulative[0])
    first = np.searchsorted(rising, 1e-7, side="right") - 1
    last = np.searchsorted(rising, 1 - 1e-7) + 1
    table = np.interp(probability_at(_POSITIONS), rising[first:last], values[first:last])
    return table.astype(np.float32)


def to_cumulative(table: NDArray, values: ArrayLike) -> NDArray[np.float64]:
    """The probability that a draw from a table lies below each value."""
    return probability_at(np.interp(np.asarray(values), table, _POSITIONS))
