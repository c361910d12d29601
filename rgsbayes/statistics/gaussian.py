"""The likelihood of measurements with known errors."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rgsbayes.statistics.base import Statistic


class Gaussian(Statistic):
    """ln L = −χ²/2."""

    name = "gaussian"
    is_skewed = False
    approximation = "the errors are taken to be normal, and known"

    def __init__(self, observed: ArrayLike, error: ArrayLike) -> None:
        self.observed = np.array(observed, float).ravel()
        self._error = np.broadcast_to(np.array(error, float).ravel(), self.observed.shape)
        if not np.all(np.isfinite(self.observed) & np.isfinite(self._error) & (self._error > 0)):
            raise ValueError("measurements must be finite, and their errors positive")
        self.saturated_by_bin = -0.5 * np.log(2 * np.pi * self._error**2)
        self.saturated = float(self.saturated_by_bin.sum())

    def log_likelihood(self, expected: ArrayLike) -> float:
        residuals = self.residuals(expected)
        return -0.5 * float(residuals @ residuals)

    def residuals(self, expected: ArrayLike) -> NDArray[np.float64]:
        return (self.observed - np.ravel(expected)) / self._error

    def variance(self, expected: ArrayLike) -> NDArray[np.float64]:
        return self._error**2

    def weights(self, expected: ArrayLike) -> NDArray[np.float64]:
        return self._error**-2

    def noise(self, expected: ArrayLike, generator: np.random.Generator, count: int) -> NDArray:
        return generator.standard_normal((count, len(self._error))) * self._error

    def simulated(self, expected: ArrayLike, generator: np.random.Generator) -> "Gaussian":
        return Gaussian(generator.normal(np.ravel(expected), self._error), self._error)
