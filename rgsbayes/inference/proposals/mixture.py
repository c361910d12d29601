"""Mixtures of multivariate Student-t distributions, fitted to weighted points."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy.special import gammaln

from rgsbayes.statistics.weights import as_counts, moments

Random: TypeAlias = np.random.Generator | np.random.RandomState  # emcee passes the latter


@dataclass(frozen=True)
class Mixture:
    """Component k has ``shares[k]`` of the mass, and ``degrees`` of freedom."""

    shares: np.ndarray
    centres: np.ndarray
    scale_matrices: np.ndarray
    degrees: float

    @cached_property
    def _factors(self) -> np.ndarray:
        return np.linalg.cholesky(self.scale_matrices)

    @cached_property
    def _whiteners(self) -> np.ndarray:
        return np.linalg.inv(self._factors).transpose(0, 2, 1)

    @cached_property
    def _log_heights(self) -> np.ndarray:
        size, half = self.centres.shape[1], self.degrees / 2
        constant = gammaln(half + size / 2) - gammaln(half) - size / 2 * np.log(2 * np.pi * half)
        return constant + np.log(self.shares) - np.linalg.slogdet(self._factors)[1]

    def draw(self, random: Random, count: int) -> np.ndarray:
        chosen = random.choice(len(self.shares), count, p=self.shares)
        normal = random.standard_normal((count, self.centres.shape[1]))
        scale = np.sqrt(self.degrees / random.chisquare(self.degrees, (count, 1)))
        return self.centres[chosen] + scale * np.einsum("nij,nj->ni", self._factors[chosen], normal)

    def log_parts(self, points: np.ndarray) -> np.ndarray:
        """ln(share × density), indexed by component and point."""
        squares = np.sum(((points - self.centres[:, None]) @ self._whiteners) ** 2, axis=2)
        power = (self.degrees + points.shape[1]) / 2
        return self._log_heights[:, None] - power * np.log1p(squares / self.degrees)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return np.logaddexp.reduce(self.log_parts(points), axis=0)


def fit_mixture(points: np.ndarray, weights: np.ndarray, count: int, degrees: float) -> Mixture:
    """Match each component to the moments of the points it accounts for, and repeat.

    The components start as slices across the most skewed axis. Their covariances
    are shrunk towards the overall one, so that none collapses onto a few points.
    """
    weights = as_counts(weights)
    mean, overall = moments(points, weights)
    standard = (points - mean) / np.sqrt(np.diag(overall))
    order = np.argsort(standard[:, np.abs(weights @ standard**3).argmax()])
    slices = np.empty(len(points), dtype=int)
    slices[order] = np.minimum(count * np.cumsum(weights[order]) / weights.sum(), count - 1)
    memberships = (slices == np.arange(count)[:, None]) + 1e-3
    pull = 2.0 * points.shape[1]
    for _ in range(12 if count > 1 else 1):
        parts = memberships * weights + 1e-12
        sizes = parts.sum(axis=1)
        centres, covariances = map(np.array, zip(*(moments(points, p) for p in parts), strict=True))
        own = (sizes / (sizes + pull))[:, None, None]
        scales = own * covariances + (1 - own) * overall
        mixture = Mixture(sizes / sizes.sum(), centres, scales, degrees)
        log_parts = mixture.log_parts(points)
        memberships = np.exp(log_parts - np.logaddexp.reduce(log_parts, axis=0))
    return mixture
