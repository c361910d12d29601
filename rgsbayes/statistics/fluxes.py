"""The likelihood of fluxes that were made from few counts.

Their stated errors are small just where the counts happen to be low, so χ² with those errors
underestimates the flux, by about a count in each bin. But error² = k flux + v, where k is the flux
of one count and v comes from the background. Neighbouring bins give both, and the model the rest.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from rgsbayes.statistics.base import Statistic
from rgsbayes.statistics.net import NetCounts

_WINDOW = 51  # bins
#: A bin whose variance is this many times what its neighbours foretell has less exposure than they.
#: With few counts chance does as much, and the second factor holds.
_EXPOSED_LESS, _ENOUGH_COUNTS, _EXPOSED_FAR_LESS = 1.5, 15, 8.0


class Fluxes(Statistic):
    """`NetCounts`, in units of the flux."""

    name = "gaussian"
    approximation = "fluxes from few counts have only an approximate likelihood"

    def __init__(self, observed: ArrayLike, per_count: ArrayLike, variance: ArrayLike) -> None:
        self.observed = np.array(observed, float).ravel()
        self._per_count, self._variance = np.ravel(per_count), np.ravel(variance)
        self._counts = NetCounts(
            self.observed / self._per_count, self._variance / self._per_count**2
        )
        self.saturated_by_bin = self._counts.saturated_by_bin - np.log(self._per_count)
        self.saturated = float(self.saturated_by_bin.sum())

    def log_likelihood(self, expected: ArrayLike) -> float:
        return self._counts.log_likelihood(np.ravel(expected) / self._per_count)

    def residuals(self, expected: ArrayLike) -> NDArray[np.float64]:
        return self._counts.residuals(np.ravel(expected) / self._per_count)

    def variance(self, expected: ArrayLike) -> NDArray[np.float64]:
        return np.maximum(self._per_count * np.ravel(expected) + self._variance, 0)

    def noise(self, expected: ArrayLike, generator: np.random.Generator, count: int) -> NDArray:
        in_counts = self._counts.noise(np.ravel(expected) / self._per_count, generator, count)
        return in_counts * self._per_count

    def simulated(self, expected: ArrayLike, generator: np.random.Generator) -> "Fluxes":
        drawn = np.ravel(expected) + self.noise(expected, generator, 1)[0]
        return Fluxes(drawn, self._per_count, self._variance)

    def count_size(self) -> NDArray[np.float64]:
        return self._per_count


class Noise(NamedTuple):
    """By bin, k and v."""

    per_count: NDArray
    variance: NDArray

    def counts(self, flux: NDArray) -> NDArray:
        """Roughly how many a bin has, in the source's region and the background's together."""
        return (self.per_count * _around(flux) + self.variance) / self.per_count**2


def noise_of(flux: NDArray, error: NDArray) -> Noise:
    """Error² / flux is k in a bin with no background count, and more in any other."""
    ratios = np.divide(
        error**2, flux, out=np.full(len(flux), np.inf), where=(flux > 0) & (error > 0)
    )
    nearby = np.sort(sliding_window_view(np.pad(ratios, _WINDOW // 2, "reflect"), _WINDOW), axis=1)
    per_count = nearby[np.arange(len(flux)), np.isfinite(nearby).sum(axis=1) // 8]
    per_count = np.minimum(per_count, np.sqrt(2 * _around(error**2)) + 1e-300)

    def of_background(variance: NDArray) -> NDArray:
        return np.maximum(_around(variance - per_count * flux), per_count**2 / _WINDOW)

    foretold = per_count * np.maximum(flux, _around(flux)).clip(0) + of_background(error**2)
    times = error**2 / foretold
    least = np.where(foretold > _ENOUGH_COUNTS * per_count**2, _EXPOSED_LESS, _EXPOSED_FAR_LESS)
    scale = np.where(times > least, times, 1.0)
    return Noise(per_count * scale, of_background(error**2 / scale) * scale)


def low_signal(flux: NDArray, error: NDArray) -> tuple[float, float]:
    """The most by which χ² can underestimate the flux, as a share; and the share of faint bins."""
    local = np.maximum(_around(flux), 0) ** 2 / (_around(error**2) + 1e-300)
    return float(1 / max(local.mean(), 1)), float(np.mean(local < 9))


def errors_follow_fluxes(flux: NDArray, error: NDArray) -> bool:
    """Whether bins above their neighbours have larger errors, more often than chance allows."""
    ups = [np.sign(np.diff(each)) for each in (flux, error)]
    return bool(ups[0] @ ups[1] > 3 * np.sqrt(len(flux)))


def _around(values: NDArray) -> NDArray:
    """The mean of each bin's neighbours. A weight that followed its own noise would bias a fit."""
    others = np.ones(_WINDOW)
    others[_WINDOW // 2] = 0
    sums = (
        ndimage.convolve1d(each, others, mode="constant") for each in (values, np.ones(len(values)))
    )
    return next(sums) / np.maximum(next(sums), 1)
