"""A Gaussian likelihood times priors of any shape, by expectation propagation (Minka 2001).

Each prior is replaced by the Gaussian that gives its parameter the right mean and variance. So a
limit that cuts an error short counts, and a parameter that the data ignore has its prior's spread.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from rgsbayes.likelihood.approximate.scales import Scales

_POINTS, _REACH_SIGMA = 400, 10.0
_MOST_SWEEPS, _DAMPING, _SETTLED = 60, 0.5, 1e-5
#: A flat prior far from its limits adds nothing, but the precision must stay invertible.
_LEAST_PRECISION = 1e-6


class Gaussian(NamedTuple):
    """``covariance`` and ``prior_precision`` are of the offsets, and ``sd`` of the values."""

    covariance: NDArray
    prior_precision: NDArray
    sd: NDArray

    @property
    def of_values(self) -> NDArray:
        """The covariance in the parameters' own units."""
        factors = self.sd / np.sqrt(np.diag(self.covariance))
        return self.covariance * np.outer(factors, factors)

    @property
    def prior_share(self) -> NDArray:
        """How much of each parameter's precision comes from its own prior."""
        return self.prior_precision * np.diag(self.covariance)


def with_priors(scales: Scales, precision: NDArray, slope: NDArray) -> Gaussian:
    """For ln L = slope · x − x · precision · x / 2 in the offsets x."""
    site_precision, site_slope = np.ones(len(slope)), np.zeros(len(slope))
    places = (np.arange(_POINTS)[:, None] + 0.5) / _POINTS
    for _ in range(_MOST_SWEEPS):
        covariance = np.linalg.inv(precision + np.diag(site_precision))
        mean, variance = covariance @ (slope + site_slope), np.diag(covariance)
        # What the data and the other priors say of each parameter.
        rest_precision, rest_slope = 1 / variance - site_precision, mean / variance - site_slope
        middle, reach = np.clip(mean, scales.lower, scales.upper), _REACH_SIGMA * variance**0.5
        lower = np.maximum(middle - reach, scales.lower)
        grid = lower + places * (np.minimum(middle + reach, scales.upper) - lower)
        heights = scales.log_prior(grid) + grid * (rest_slope - rest_precision * grid / 2)
        weights = softmax(np.maximum(heights, -1e300), axis=0)
        new_mean, new_variance = _moments(grid, weights)
        new_variance = np.maximum(new_variance, (grid[1] - grid[0]) ** 2)
        wanted = np.maximum(1 / new_variance - rest_precision, _LEAST_PRECISION)
        changes = wanted - site_precision, new_mean * (wanted + rest_precision) - mean / variance
        if max(np.abs(changes[0] * variance).max(), (changes[1] ** 2 * variance).max()) < _SETTLED:
            break
        site_precision = site_precision + _DAMPING * changes[0]
        site_slope = site_slope + _DAMPING * changes[1]
    return Gaussian(covariance, site_precision, _moments(scales.values(grid), weights)[1] ** 0.5)


def _moments(grid: NDArray, weights: NDArray) -> tuple[NDArray, NDArray]:
    mean = np.sum(weights * grid, axis=0)
    return mean, np.sum(weights * (grid - mean) ** 2, axis=0)
