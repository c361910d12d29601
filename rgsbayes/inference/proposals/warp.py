"""A map that straightens a curved cloud of points.

Coordinates are standardised. Then, for those along which the cloud bends, a polynomial of
other coordinates is subtracted. The map is triangular, so it has an exact inverse and a
constant Jacobian, as in the transport-map proposals of Parno & Marzouk (2018).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from rgsbayes.statistics.weights import effective_count, moments

_REACH = 6.0  # in σ; the polynomials are constant beyond it
_SIGNIFICANT = 15.0  # the gain in χ² for which a term is kept
_MOST_TERMS = 8


@dataclass(frozen=True)
class _Bend:
    """One coordinate's polynomial. A term is the product of three of (1, y₀, y₁, ...)."""

    axis: int
    terms: np.ndarray
    coefficients: np.ndarray

    def __call__(self, standard: np.ndarray) -> np.ndarray:
        return _products(standard, self.terms) @ self.coefficients


@dataclass(frozen=True)
class Warp:
    """No bend depends on its own coordinate, or on that of an earlier bend."""

    centre: np.ndarray
    widths: np.ndarray
    bends: tuple[_Bend, ...] = ()

    @classmethod
    def from_fields(cls, fields: Mapping) -> "Warp":
        """The reverse of `dataclasses.asdict`."""
        bends = tuple(_Bend(**bend) for bend in fields["bends"])
        return cls(fields["centre"], fields["widths"], bends)

    @property
    def log_volume(self) -> float:
        """ln |∂ point / ∂ straightened|."""
        return float(np.log(self.widths).sum())

    def straighten(self, points: np.ndarray) -> np.ndarray:
        standard = (points - self.centre) / self.widths
        for bend in self.bends:
            standard[:, bend.axis] -= bend(standard)
        return standard

    def restore(self, straight: np.ndarray) -> np.ndarray:
        standard = straight.copy()
        for bend in reversed(self.bends):
            standard[:, bend.axis] += bend(standard)
        return self.centre + standard * self.widths


def fit_warp(points: np.ndarray, weights: np.ndarray) -> Warp:
    """Straighten the coordinate that gains most by it, then do the same among the rest."""
    centre, covariance = moments(points, weights)
    widths = np.sqrt(np.diag(covariance))
    size = centre.size
    quadratic = [(0, *pair) for pair in combinations_with_replacement(range(size + 1), 2)]
    terms = np.array(quadratic + [(i, i, i) for i in range(1, size + 1)])
    columns = _products((points - centre) / widths, terms)
    gram = (columns.T * weights) @ columns / weights.sum() + 1e-10 * np.eye(len(terms))
    count = effective_count(weights)
    bends: list[_Bend] = []
    while len(bends) < size - 1:
        done = [bend.axis for bend in bends]
        fits = [_fit_bend(gram, count, terms, i, done) for i in range(size) if i not in done]
        gain, bend = max(fits, key=lambda fit: fit[0])
        if gain == 0:
            break
        bends.append(bend)
    return Warp(centre, widths, tuple(bends))


def _products(standard: np.ndarray, terms: np.ndarray) -> np.ndarray:
    factors = np.column_stack([np.ones(len(standard)), np.clip(standard, -_REACH, _REACH)])
    return factors[:, terms[:, 0]] * factors[:, terms[:, 1]] * factors[:, terms[:, 2]]


def _fit_bend(
    gram: np.ndarray, count: float, terms: np.ndarray, axis: int, done: list[int]
) -> tuple[float, _Bend]:
    """Regress on all linear terms, then add curved ones by forward selection.

    ``gram`` holds the terms' mean products over ``count`` effective points. Also returns the
    curved terms' gain in χ², less the price of each.
    """
    target = axis + 1  # the linear terms come first, after the constant
    allowed = ~np.isin(terms - 1, [axis, *done]).any(axis=1)
    chosen = list(np.flatnonzero(allowed & (terms[:, 1] == 0)))
    gain = 0.0
    for added in range(_MOST_TERMS + 1):
        solution = np.linalg.solve(gram[np.ix_(chosen, chosen)], gram[chosen])
        variances = np.abs(np.diag(gram) - np.sum(gram[chosen] * solution, axis=0)) + 1e-10
        covariances = gram[target] - gram[target, chosen] @ solution
        explained = allowed * covariances**2 / (variances * variances[target])
        step = -count * np.log1p(-min(explained.max(), 1 - 1e-9)) - _SIGNIFICANT
        if step <= 0 or added == _MOST_TERMS:
            break
        gain += step
        chosen.append(explained.argmax())
    return gain, _Bend(axis, terms[chosen], solution[:, target])
