"""A test of fit on groups of bins of every size.

χ² on thousands of fine bins hardly notices a missing line or a slow drift: their few bins drown in
the others' noise. So neighbours are summed in groups of 1, 2, 4, … times the finest size, and at
each size both χ² and the largest residual are tested. The least of all those p-values is then
compared with what it is in simulated data, which allows for the number of tests and their overlap.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincc, ndtr, xlogy

#: The finest groups hold about this many counts.
_LEAST_COUNTS = 5.0
#: Beyond this share of the trials, the p-value is taken to fall as a power of the least one.
_TAIL, _POWERS = 0.05, (0.6, 1.0)


class Worst(NamedTuple):
    """The group with the largest residual, for the number of groups of its size."""

    p_value: float
    sigma: float  #: positive where the data are higher
    bins: NDArray[np.intp]


class Ladder:
    """Groups of every size along some ``series`` of bins, each in the order of ``places``."""

    def __init__(
        self,
        bins: NDArray[np.intp],
        series: NDArray,
        places: NDArray,
        variance: NDArray,
        is_skewed: bool,
        count_size: NDArray | float = 1.0,
    ) -> None:
        order = np.lexsort((places, series))
        self._bins, self._is_skewed = bins[order], is_skewed
        self._count_size = np.broadcast_to(count_size, variance.shape)[self._bins]
        variance, places = variance[self._bins] / self._count_size**2, places[order]
        ends = [*(np.flatnonzero(np.diff(series[order])) + 1), len(order)]
        finest = []
        for start, end in pairwise([0, *ends]):
            opens = np.append(True, np.diff(places[start:end]) > 0)
            if is_skewed:
                before = np.cumsum(variance[start:end]) - variance[start:end]
                count = max(1, int(variance[start:end].sum() // _LEAST_COUNTS))
                group = np.minimum(before[opens] // _LEAST_COUNTS, count - 1)
                opens[opens] = np.diff(group, prepend=-1) > 0
            finest.append(start + np.flatnonzero(opens))
        sizes = 2 ** np.arange((max(map(len, finest)) - 1).bit_length() + 1)
        #: For each size, where every group begins, and the last ends.
        self._edges = [
            np.concatenate([*(each[::size] for each in finest), ends[-1:]]) for size in sizes
        ]
        self._variances = [np.add.reduceat(variance, edges[:-1]) + 1e-300 for edges in self._edges]

    def scores(self, misfits: NDArray) -> list[NDArray]:
        """For each size, the groups' residuals in σ as [trial, group], from data less model."""
        totals = np.zeros((len(misfits), len(self._bins) + 1))
        np.cumsum(misfits[:, self._bins] / self._count_size, axis=1, out=totals[:, 1:])
        found = []
        for edges, variance in zip(self._edges, self._variances, strict=True):
            misfit = np.diff(totals[:, edges], axis=1)
            if self._is_skewed:  # The root of the deviance is far nearer to normal for few counts.
                counts = np.maximum(variance + misfit, 0)
                deviance = 2 * (xlogy(counts, counts / variance) - (counts - variance))
                found.append(np.copysign(np.sqrt(np.abs(deviance)), misfit))
            else:
                found.append(misfit / np.sqrt(variance))
        return found

    def worst(self, misfit: NDArray) -> Worst:
        found = []
        for edges, (scores,) in zip(self._edges, self.scores(misfit[None]), strict=True):
            group = np.abs(scores).argmax()
            chance = float(chance_of_largest(scores[None])[0])
            found.append(
                Worst(chance, float(scores[group]), self._bins[edges[group] : edges[group + 1]])
            )
        return min(found, key=lambda each: (each.p_value, -abs(each.sigma)))


def chance_of_largest(scores: NDArray) -> NDArray[np.float64]:
    """For each trial of [trial, group]: that any of so many normal numbers is as far out."""
    one = np.minimum(2 * ndtr(-np.abs(scores).max(axis=1)), 1 - 1e-12)
    return -np.expm1(scores.shape[1] * np.log1p(-one))


def chance_of_sums(sums: NDArray) -> NDArray[np.float64]:
    """For sums of squares [trial, test], by the gamma law that fits all trials but the first.

    Where a fit leaves almost no freedom, its own tolerance would stand out, so no law is taken to
    be narrower than half a degree of freedom's.
    """
    mean, variance = sums[1:].mean(axis=0) + 0.05, sums[1:].var(axis=0, ddof=1)
    scale = np.maximum(variance / mean, 1.0)
    return gammaincc(mean / scale, sums / scale)


def overall(chances: NDArray) -> float:
    """The p-value of the first trial of [trial, test]: the data. The rest are simulated."""
    least = chances.min(axis=1)
    observed, simulated = least[0], least[1:]
    tail = float(np.quantile(simulated, _TAIL))
    if observed < tail:
        # Hill's estimate. The power is below 1 where the single tests' tails are too light.
        depths = np.log(tail / np.maximum(simulated[simulated <= tail], 1e-300))
        power = np.clip(1 / max(depths.mean(), 1e-9), *_POWERS)
        return float(_TAIL * (observed / tail) ** power)
    return float((1 + np.sum(simulated <= observed)) / len(least))
