"""Arithmetic on weighted points."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def truncated(weights: NDArray) -> NDArray[np.float64]:
    """Importance weights cut at √n times their mean (Ionides 2008), and then `as_counts`."""
    return as_counts(np.minimum(weights, weights.mean() * np.sqrt(weights.size)))


def as_counts(weights: NDArray) -> NDArray[np.float64]:
    """The weights, scaled to sum to their effective number."""
    return weights * effective_count(weights) / weights.sum()


def even_parts(weights: NDArray, parts: int) -> NDArray[np.intp]:
    """Number the points so that neighbours make ``parts`` groups of about equal weight."""
    middles = (np.cumsum(weights) - weights / 2) / (weights.sum() or 1)
    return np.minimum(middles * parts, parts - 1).astype(np.intp)


def effective_count(weights: np.ndarray) -> float:
    """Kish's effective number of weighted points, (Σw)² / Σw²."""
    return float(weights.sum() ** 2 / np.sum(weights**2))


def moments(points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean and covariance."""
    mean = weights @ points / weights.sum()
    offsets = points - mean
    return mean, (offsets.T * weights) @ offsets / weights.sum()


def log_sum(logarithms: ArrayLike) -> NDArray[np.float64]:
    """ln Σ exp over the first axis, of finite numbers. SciPy's takes several times as long."""
    logarithms = np.asarray(logarithms)
    top = logarithms.max(axis=0)
    return top + np.log(np.exp(logarithms - top).sum(axis=0))


def resampled(weights: NDArray, count: int, offset: float = 0.5) -> NDArray[np.intp]:
    """Evenly spaced quantiles of the points' numbers: systematic resampling."""
    total = np.cumsum(weights)
    return np.searchsorted(total, (np.arange(count) + offset) / count * total[-1])


def thinned_points(weights: NDArray, count: int) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """At most about ``count`` of the points, with new weights. Light ones stand for each other."""
    least = weights.sum() / count
    kept = np.flatnonzero(np.diff(np.cumsum(np.minimum(weights / least, 1)).round(), prepend=0))
    return kept, np.maximum(weights[kept], least)


def without_replacement(
    log_weights: NDArray, count: int, generator: np.random.Generator
) -> NDArray[np.intp]:
    """Distinct points that are drawn by weight, by Gumbel's top k."""
    return np.argsort(-(log_weights + generator.gumbel(size=len(log_weights))))[:count]
