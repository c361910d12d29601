"""The likelihood of counts."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaln, xlogy

from rgsbayes.numerics.compiled import compiled
from rgsbayes.statistics.base import LEAST_VARIANCE, Statistic

#: In residuals, which must stay finite, μ/n is at least this.
_SMALLEST_RATIO = 1e-30


class Poisson(Statistic):
    """ln L = Σ n ln(μ/n) + n − μ, which is −C/2 in the form of Cash's statistic that XSPEC uses.

    Counts where μ ≤ 0 are impossible. In an empty bin a negative μ, which rounding in a fold can
    leave, counts as zero and so earns nothing. A μ that is not a number gives none.
    """

    name = "poisson"
    holds = "counts"
    suits = ("poisson", "chi2", "cvm")
    is_counts = True

    def __init__(self, observed: ArrayLike) -> None:
        self.observed = n = np.array(observed, float).ravel()
        if not np.all(np.isfinite(n) & (n >= 0)):
            raise ValueError("Poisson counts must be finite and not negative")
        self.saturated_by_bin = xlogy(n, n) - n - gammaln(n + 1)
        self.saturated = float(self.saturated_by_bin.sum())
        self._filled = np.flatnonzero(n)
        self._counts = n[self._filled]
        inverse = np.divide(1, n, out=np.zeros_like(n), where=n > 0)
        self._inverse = {np.dtype(kind): inverse.astype(kind) for kind in (np.float32, np.float64)}

    def log_likelihood(self, expected: ArrayLike) -> float:
        mean = self._flat(expected)
        ratio = _ratios(mean, self._inverse[mean.dtype])
        with np.errstate(divide="ignore", invalid="ignore"):
            total = _summed(self.observed, mean, ratio, np.log(ratio))
        return -np.inf if np.isnan(total) and not np.isnan(mean).any() else total

    def residuals(self, expected: ArrayLike) -> NDArray[np.float64]:
        """Signed square roots of each bin's deviance, positive where the data are higher."""
        mean = np.maximum(self._flat(expected), 0, dtype=float)
        ratio = np.maximum(mean[self._filled] / self._counts, _SMALLEST_RATIO)
        half_deviance = mean.copy()
        half_deviance[self._filled] = self._counts * (ratio - 1 - np.log(ratio))
        return np.copysign(np.sqrt(2 * np.abs(half_deviance)), self.observed - mean)

    def variance(self, expected: ArrayLike) -> NDArray[np.float64]:
        return np.maximum(self._flat(expected), 0, dtype=float)

    def simulated(self, expected: ArrayLike, generator: np.random.Generator) -> "Poisson":
        return Poisson(generator.poisson(self.variance(expected)))

    def slope(self, expected: ArrayLike) -> NDArray[np.float64]:
        """The same as any statistic's, but in one pass and in the precision of ``expected``."""
        mean = self._flat(expected)
        return _slope(self.observed, mean, LEAST_VARIANCE * float(mean.mean()) + 1e-30)

    def of_counts(self, counts: NDArray) -> "Poisson":
        return Poisson(counts)

    def _flat(self, expected: ArrayLike) -> NDArray:
        mean = np.ravel(expected)
        if mean.size != self.observed.size:
            raise ValueError(f"{mean.size} expected values for {self.observed.size} bins")
        return mean if mean.dtype in self._inverse else mean.astype(float)


@compiled
def _slope(counts: NDArray, mean: NDArray, least_variance: float) -> NDArray:
    slope, least = np.empty_like(mean), np.float32(least_variance)
    for i in range(len(mean)):
        slope[i] = np.float32(counts[i] - mean[i]) / max(mean[i], least)
    return slope


@compiled
def _ratios(mean: NDArray, inverse: NDArray) -> NDArray:
    """μ/n, or 1 in an empty bin."""
    ratio = np.empty_like(mean)
    for i in range(len(mean)):
        ratio[i] = mean[i] * inverse[i] + np.float32(inverse[i] == 0)
    return ratio


@compiled
def _summed(counts: NDArray, mean: NDArray, ratio: NDArray, logarithm: NDArray) -> float:
    """In this form rounding errors scale with the misfit, not the counts: float32 will do."""
    total = 0.0
    for i in range(len(counts)):
        empty = max(np.float64(mean[i]), 0.0) * (counts[i] == 0)
        total += counts[i] * (np.float64(logarithm[i]) - (np.float64(ratio[i]) - 1)) - empty
    return total
