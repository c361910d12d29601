"""The likelihood of background-subtracted counts.

With few counts a channel's stated error is small just where its counts happen to be low, so χ²
with those errors underestimates the flux. Here the variance comes from the model instead.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.ndimage import convolve1d

from rgsbayes.statistics.base import PoissonForm, Statistic
from rgsbayes.statistics.poisson import Poisson


class NetCounts(Statistic):
    """The quasi-likelihood ln L = Σ (n + v) ln(μ + v) − μ + constant.

    Its gradient is Σ (n − μ) ∇μ / (μ + v): weighted least squares with the variance μ + v,
    where v is what the background and its subtraction add. It has mean zero at any number of
    counts.
    """

    name = "gaussian"
    approximation = "net counts have only an approximate likelihood"

    def __init__(self, observed: ArrayLike, background_variance: ArrayLike) -> None:
        self.observed = np.array(observed, float).ravel()
        self._extra = np.broadcast_to(np.ravel(background_variance), self.observed.shape) * 1.0
        shifted = self.observed + self._extra
        # Where n + v < 0 the best fit is μ = 0, and the logarithm is taken relative to that.
        self._below = np.flatnonzero(shifted < 0)
        if not np.all(self._extra >= 0) or np.any(self._extra[self._below] == 0):
            raise ValueError("the background variance must be positive where counts are negative")
        self._deficit = -shifted[self._below]
        self._shift = np.where(shifted > 0, self._extra, 0.0)
        self._poisson = Poisson(np.maximum(shifted, 0))
        self.saturated = self._poisson.saturated
        self.saturated_by_bin = self._poisson.saturated_by_bin

    def log_likelihood(self, expected: ArrayLike) -> float:
        mean = np.ravel(expected)
        total = self._poisson.log_likelihood(mean + self._shift)
        return total if total == -np.inf else total - float(self._penalty(mean).sum())

    def residuals(self, expected: ArrayLike) -> NDArray[np.float64]:
        mean = np.ravel(expected)
        residuals = self._poisson.residuals(mean + self._shift)
        residuals[self._below] = -np.sqrt(residuals[self._below] ** 2 + 2 * self._penalty(mean))
        return residuals

    def variance(self, expected: ArrayLike) -> NDArray[np.float64]:
        return np.maximum(np.ravel(expected) + self._extra, 0)

    def simulated(self, expected: ArrayLike, generator: np.random.Generator) -> "NetCounts":
        """Poisson counts of mean μ + v, less v: they have the mean and variance of net counts."""
        return NetCounts(generator.poisson(self.variance(expected)) - self._extra, self._extra)

    def poisson_form(self) -> PoissonForm:
        """Adding the variance of the subtraction gives net counts the variance of Poisson ones."""
        one_group = np.zeros(len(self.observed), np.intp)
        return PoissonForm(self.observed + self._extra, self._extra, one_group, np.ones((1, 2)))

    def _penalty(self, mean: NDArray) -> NDArray[np.float64]:
        """−(n + v) ln(1 + μ/v) in the bins where n + v < 0."""
        return self._deficit * np.log1p(np.maximum(mean[self._below], 0) / self._extra[self._below])


def background_variance(
    counts: ArrayLike, error: ArrayLike, good: ArrayLike, window: int = 101
) -> NDArray[np.float64]:
    """v of each channel: the mean of error² − counts over the good ones of ``window`` around it.

    Net counts T − sB have error² = T + s²B, so that error² − counts = (s + s²) B holds no source.
    A channel is left out of its own mean, since a weight that follows its noise would bias a fit.
    v is at least 1/``window``: an empty window does not show that there is no background.
    """
    net, stated = np.asarray(counts, float), np.asarray(error, float)
    usable = np.asarray(good, bool)
    empty = (net == 0) & np.isclose(stated, 1, 1e-3)  # the error that SAS gives an empty channel
    excess = np.where(usable & ~empty, stated**2 - net, 0.0)
    neighbours = np.ones(window // 2 * 2 + 1)
    neighbours[window // 2] = 0
    total = convolve1d(excess, neighbours, mode="constant")
    number = convolve1d(usable.astype(float), neighbours, mode="constant")
    return np.maximum(total / np.maximum(number, 1), 1 / window)


def systematic_variance(
    fractions: NDArray, values: NDArray, good: NDArray, summing: sparse.csr_array
) -> NDArray:
    """OGIP's SYS_ERR, by bin. It is a share of the channels' neighbours, not of their own noise,
    and does not average down within a bin."""
    sums = (
        convolve1d(each * 1.0, [1, 1, 0, 1, 1], mode="constant")
        for each in (np.where(good, values, 0), good)
    )
    total, number = sums
    return (
        summing @ (fractions * np.where(number > 0, total / np.maximum(number, 1), values))
    ) ** 2
