"""Coordinates, one for each parameter, in which a posterior is as nearly normal as it can be.

Scores bend a degeneracy that is straight in the parameters or in their logarithms, most of all
where it runs into a prior's limit. With u the prior's quantile, ln(u + a) − ln(1 − u + b) is the
parameter itself if a and b are large, its logarithm if only b is, and like the score if neither is.
"""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from scipy.special import expit, ndtr, ndtri

from rgsbayes.statistics.weights import moments, thinned_points

#: Choices of a and b. A negative a stands for the score itself.
_SCORE, _LINEAR = (-1.0, 0.0), (30.0, 30.0)
_CHOICES = np.array([_SCORE, _LINEAR, *product((0.03, 0.3, 30.0), repeat=2)])
_SWEEPS, _POINTS, _MOST_PARAMETERS = 2, 1500, 60


@dataclass(frozen=True)
class Chart:
    """``margins`` holds a and b, by parameter."""

    margins: np.ndarray

    @classmethod
    def of_scores(cls, size: int) -> Self:
        return cls(np.tile(_SCORE, (size, 1)))

    @classmethod
    def linear(cls, size: int) -> Self:
        return cls(np.tile(_LINEAR, (size, 1)))

    def place(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates, and ln of each one's derivative by its score."""
        a, b = self.margins.T
        is_score = a < 0
        if is_score.all():
            return scores, np.zeros_like(scores)
        near = np.clip(scores, -30, 30)  # Further out the quantile underflows; no prior reaches it.
        below, above = np.log(ndtr(near) + np.abs(a)), np.log(ndtr(-near) + b)
        slopes = np.log((1 + np.abs(a) + b) / np.sqrt(2 * np.pi)) - below - above - near**2 / 2
        return np.where(is_score, scores, below - above), np.where(is_score, 0, slopes)

    def shape(self, centre: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The centres and covariances in this chart of small normal densities in scores."""
        place, log_slopes = self.place(centre)
        return place, covariance * np.exp(log_slopes[..., None] + log_slopes[..., None, :])

    def scores(self, places: np.ndarray) -> np.ndarray:
        """The reverse of `place`. It is not finite beyond a prior's limits."""
        a, b = self.margins.T
        below, above = (1 + a + b) * expit(places) - a, (1 + a + b) * expit(-places) - b
        return np.where(a < 0, places, np.where(below < 0.5, ndtri(below), -ndtri(above)))


def fit_chart(scores: np.ndarray, weights: np.ndarray) -> Chart:
    """The chart in which a normal density gives these points the greatest likelihood.

    One parameter is changed at a time. A straight degeneracy shows only when all of its parameters
    are straight, so that is tried from scores and from linear coordinates.
    """
    size, (kept, weights) = scores.shape[1], thinned_points(weights, _POINTS)
    scores = scores[kept]
    if size > _MOST_PARAMETERS:
        return Chart.of_scores(size)
    each_way = [Chart(choice[None]).place(scores) for choice in _CHOICES]
    places, slopes = map(np.hstack, zip(*each_way, strict=True))
    covariance = moments(places, weights)[1]
    widths = np.sqrt(np.diag(covariance)) + 1e-150
    correlation = covariance / np.outer(widths, widths) + 1e-9 * np.eye(len(widths))
    gains = weights @ slopes / weights.sum() - np.log(widths)

    def improved(columns: np.ndarray) -> np.ndarray:
        for axis in list(range(size)) * _SWEEPS:
            others, own = np.delete(columns, axis), np.arange(axis, len(gains), size)
            shared = correlation[np.ix_(others, own)]
            solved = np.linalg.solve(correlation[np.ix_(others, others)], shared)
            left = np.maximum(1 - np.sum(shared * solved, axis=0), 1e-9)
            columns[axis] = own[np.argmax(gains[own] - np.log(left) / 2)]
        return columns

    def height(columns: np.ndarray) -> float:
        return (
            gains[columns].sum() - np.linalg.slogdet(correlation[np.ix_(columns, columns)])[1] / 2
        )

    best = max((improved(first * size + np.arange(size)) for first in (0, 1)), key=height)
    return Chart(_CHOICES[best // size])
