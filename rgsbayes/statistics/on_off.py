"""The likelihood of a spectrum together with its background spectrum."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from rgsbayes.statistics.base import PoissonForm, Statistic
from rgsbayes.statistics.poisson import Poisson
from rgsbayes.statistics.weights import even_parts

#: Off-region counts for each background level. With only a few, profiling biases the source.
COUNTS_PER_GROUP = 30
_GROUPS_PER_BLOCK = 10
_TOLERANCE = 1e-7  #: of a level, relative to its upper bound
_MAX_ITERATIONS = 50
_NO_COUNTS = 1e-3


class OnOff(Statistic):
    """Poisson counts in two regions, each with light from the source and a shared background.

    A bin of group g expects ``source_on + level_g * on_shape`` and ``source_off + level_g *
    off_shape``. Each level takes its best value ≥ 0 for the given source. ``expected`` is
    ``source_on`` followed by ``source_off``, and ``observed``, the residuals and the variances
    are laid out likewise.
    """

    name = "poisson"
    holds = "counts with a measured background"
    suits = ("poisson",)
    is_counts = True
    approximation = "the measured background is profiled, not integrated over"

    def __init__(
        self,
        on: ArrayLike,
        off: ArrayLike,
        on_shape: ArrayLike,
        off_shape: ArrayLike,
        counts_per_group: int = COUNTS_PER_GROUP,
    ) -> None:
        arrays = np.broadcast_arrays(*map(np.ravel, (on, off, on_shape, off_shape)))
        self._poisson = Poisson(np.concatenate(arrays[:2]))
        self.observed, self.saturated = self._poisson.observed, self._poisson.saturated
        self.saturated_by_bin = self._poisson.saturated_by_bin
        self._shape = np.concatenate(arrays[2:], dtype=float)
        if not np.all(np.isfinite(self._shape) & (self._shape >= 0)) or not arrays[3].any():
            raise ValueError("background shapes must be finite, not negative and not all zero")
        self._counts_per_group = counts_per_group
        self.groups = group_bins(arrays[1], arrays[3], counts_per_group)
        self._group = np.tile(self.groups, 2)
        self._shape_sum = np.bincount(self._group, self._shape)

        # Only bins with counts that the background can explain take part in finding the levels.
        used = np.flatnonzero((self.observed > 0) & (self._shape > 0))
        self._used = used[np.argsort(self._group[used], kind="stable")]
        self._active, self._starts, self._sizes = np.unique(
            self._group[self._used], return_index=True, return_counts=True
        )

    def log_likelihood(self, expected: ArrayLike) -> float:
        return self._poisson.log_likelihood(self.mean(expected))

    def residuals(self, expected: ArrayLike) -> NDArray[np.float64]:
        return self._poisson.residuals(self.mean(expected))

    def variance(self, expected: ArrayLike) -> NDArray[np.float64]:
        return self.mean(expected)

    def simulated(self, expected: ArrayLike, generator: np.random.Generator) -> "OnOff":
        return self.of_counts(generator.poisson(self.mean(expected)))

    def of_counts(self, counts: NDArray) -> "OnOff":
        """The same regions with other counts, laid out as ``observed`` is."""
        (on, off), (on_shape, off_shape) = np.split(counts, 2), np.split(self._shape, 2)
        return OnOff(on, off, on_shape, off_shape, self._counts_per_group)

    def mean(self, expected: ArrayLike) -> NDArray[np.float64]:
        """Source plus background, in both regions."""
        source = self._poisson.variance(expected)
        return source + self._levels(source)[self._group] * self._shape

    def background(self, expected: ArrayLike) -> NDArray[np.float64]:
        """Background counts in each bin of the on region."""
        levels = self._levels(self._poisson.variance(expected))
        return levels[self.groups] * self._shape[: len(self.groups)]

    def measured_background(self) -> NDArray[np.float64]:
        """In both regions, from the counts of the background's alone."""
        off, off_shape = (each[len(self.groups) :] for each in (self.observed, self._shape))
        counts, sizes = np.bincount(self.groups, off), np.bincount(self.groups, off_shape)
        levels = np.divide(counts, sizes, out=np.zeros_like(counts), where=sizes > 0)
        return levels[self._group] * self._shape

    def slope(self, expected: ArrayLike) -> NDArray[np.float64]:
        return self._poisson.slope(self.mean(expected))

    def beyond_background(self, changes: NDArray, expected: ArrayLike) -> NDArray:
        """A level that is held at zero takes up nothing."""
        is_free = self._levels(self._poisson.variance(expected)) * self._shape_sum > _NO_COUNTS
        bins = np.arange(len(self._shape))
        shapes = sparse.csr_array((self._shape * is_free[self._group], (bins, self._group)))
        weighted = shapes * self.weights(expected)[:, None]
        information = np.maximum((weighted * shapes).sum(axis=0), 1e-300)
        return changes - ((changes @ weighted) / information) @ shapes.T

    def poisson_form(self) -> PoissonForm:
        bounds = np.tile([0, np.inf], (self.groups.max() + 1, 1))
        without_source = self.mean(np.zeros(len(self.observed)))
        return PoissonForm(self.observed, without_source, self._group, bounds)

    def _levels(self, source: NDArray[np.float64]) -> NDArray[np.float64]:
        """Solve G(level) = Σ n / (level + source/shape) = Σ shape in each group.

        Newton's method is applied to 1/G, which is concave and nearly straight: after the first
        step it climbs to the root without overshooting.
        """
        counts = self.observed[self._used]
        offset = source[self._used] / self._shape[self._used]
        target = self._shape_sum[self._active]
        level = highest = np.add.reduceat(counts, self._starts) / target
        for _ in range(_MAX_ITERATIONS):
            inverse = 1 / (np.repeat(level, self._sizes) + offset)
            terms = counts * inverse
            value = np.add.reduceat(terms, self._starts)
            slope = np.add.reduceat(terms * inverse, self._starts)
            step = value * (value / target - 1) / slope
            # Not quite zero, where G has a pole if a bin with counts has no source.
            level, previous = np.maximum(level + step, 1e-14 * highest), level
            if not np.any(np.abs(level - previous) > _TOLERANCE * highest):
                break
        levels = np.zeros(len(self._shape_sum))
        levels[self._active] = level
        return levels


def group_bins(
    off: NDArray, off_shape: NDArray, counts_per_group: int = COUNTS_PER_GROUP
) -> NDArray[np.intp]:
    """Number the bins 0, 0, ..., 1, ... in groups of about ``counts_per_group`` counts or more.

    Closing a group once it has enough counts would end each on an upward fluctuation. So counts
    only mark out blocks of many groups, and a block is divided evenly by its shape.
    With 0, each bin has its own level, as in XSPEC's W statistic.
    """
    if not counts_per_group:
        return np.arange(len(off))

    def how_many(counts: NDArray, size: int) -> int:
        return max(1, int(counts.sum() // size))

    blocks = even_parts(off, how_many(off, counts_per_group * _GROUPS_PER_BLOCK))
    opens_group = np.diff(blocks, prepend=-1) > 0
    for bins in np.split(np.arange(len(off)), np.flatnonzero(opens_group)[1:]):
        parts = even_parts(off_shape[bins], how_many(off[bins], counts_per_group))
        opens_group[bins[1:]] = np.diff(parts) > 0
    return np.cumsum(opens_group) - 1
