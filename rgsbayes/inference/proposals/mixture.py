"""Mixtures of multivariate Student-t distributions, fitted to weighted points."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy.special import gammaln, softmax

from rgsbayes.statistics.weights import log_sum, moments

Random: TypeAlias = np.random.Generator | np.random.RandomState  # emcee passes the latter

_ITERATIONS = 8
#: Of coordinates whose variance is about 1.
_LEAST_VARIANCE = 1e-10


@dataclass(frozen=True)
class Mixture:
    """Component k has ``shares[k]`` of the mass, and ``degrees`` of freedom."""

    shares: np.ndarray
    centres: np.ndarray
    scale_matrices: np.ndarray
    degrees: float

    @classmethod
    def single(cls, centre: np.ndarray, scale_matrix: np.ndarray, degrees: float) -> "Mixture":
        return cls(np.ones(1), centre[None], scale_matrix[None], degrees)

    @cached_property
    def factors(self) -> np.ndarray:
        return np.linalg.cholesky(self.scale_matrices)

    @cached_property
    def _whiteners(self) -> np.ndarray:
        return np.linalg.inv(self.factors).transpose(0, 2, 1)

    @cached_property
    def _log_heights(self) -> np.ndarray:
        size, half = self.centres.shape[1], self.degrees / 2
        constant = gammaln(half + size / 2) - gammaln(half) - size / 2 * np.log(2 * np.pi * half)
        return constant + np.log(self.shares) - np.linalg.slogdet(self.factors)[1]

    def draw(self, random: Random, count: int) -> np.ndarray:
        chosen = random.choice(len(self.shares), count, p=self.shares)
        normal = random.standard_normal((count, self.centres.shape[1]))
        scale = np.sqrt(self.degrees / random.chisquare(self.degrees, (count, 1)))
        for index in np.unique(chosen):
            normal[chosen == index] = normal[chosen == index] @ self.factors[index].T
        return self.centres[chosen] + scale * normal

    def log_parts(self, points: np.ndarray) -> np.ndarray:
        """ln(share × density), indexed by component and point."""
        squares = np.empty((len(self.shares), len(points)))
        for out, centre, whitener in zip(squares, self.centres, self._whiteners, strict=True):
            standard = (points - centre) @ whitener
            np.einsum("ij,ij->i", standard, standard, out=out)
        power = (self.degrees + points.shape[1]) / 2
        return self._log_heights[:, None] - power * np.log1p(squares / self.degrees)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return log_sum(self.log_parts(points))


def fit_mixture(
    points: np.ndarray, weights: np.ndarray, count: int, degrees: float, guide: np.ndarray
) -> Mixture:
    """Match each component to the moments of the points it accounts for, and repeat.

    The weights sum to the points' effective number. The components start as compact pieces of
    ``guide``, which is the same points in other coordinates. Their covariances are shrunk towards
    their mean, so that none collapses onto a few points.
    """
    memberships = (_pieces(guide, weights, count) == np.arange(count)[:, None]) + 1e-4
    pull = 2.0 * points.shape[1]
    for _ in range(_ITERATIONS if count > 1 else 1):
        parts = memberships * weights + 1e-12
        sizes = parts.sum(axis=1)
        centres, covariances = map(np.array, zip(*(moments(points, p) for p in parts), strict=True))
        own, shares = (sizes / (sizes + pull))[:, None, None], sizes / sizes.sum()
        scales = own * covariances + (1 - own) * np.tensordot(shares, covariances, 1)
        mixture = Mixture(
            shares, centres, scales + _LEAST_VARIANCE * np.eye(len(scales[0])), degrees
        )
        memberships = softmax(mixture.log_parts(points), axis=0)
    return mixture


def _pieces(points: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """Number the points by piece, after cutting the longest piece in two again and again."""
    labels = np.zeros(len(points), int)

    def cut(label: int) -> tuple[float, np.ndarray]:
        own = np.flatnonzero(labels == label)
        mean, covariance = moments(points[own], weights[own])
        variances, axes = np.linalg.eigh(covariance)
        beyond = own[(points[own] - mean) @ axes[:, -1] > 0]
        return variances[-1] * np.sqrt(weights[own].sum()) * (0 < len(beyond) < len(own)), beyond

    cuts = [cut(0)]
    while len(cuts) < count:
        longest = max(range(len(cuts)), key=lambda label: cuts[label][0])
        if not cuts[longest][0] > 0:
            break
        labels[cuts[longest][1]] = len(cuts)
        cuts[longest] = cut(longest)
        cuts.append(cut(len(cuts)))
    return labels
