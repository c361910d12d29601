"""A map that straightens a curved cloud of points.

Coordinates are standardised. Then, for those along which the cloud bends, a polynomial of
other coordinates is subtracted. The map is triangular, so it has an exact inverse and a
constant Jacobian, as in the transport-map proposals of Parno & Marzouk (2018).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from rgsbayes.statistics.weights import moments

_REACH = 6.0  # in σ; the polynomials are constant beyond it
_SIGNIFICANT = 9.0  # the gain in χ² for which a term is kept
_MOST_TERMS = 30
#: How many of the loosest coordinates enter products of two, and of three.
_IN_PAIRS, _IN_TRIPLES = 16, 6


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
    def none(cls, size: int) -> "Warp":
        return cls(np.zeros(size), np.ones(size))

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


def fit_warp(points: np.ndarray, weights: np.ndarray, looseness: np.ndarray) -> Warp:
    """Straighten the coordinate that gains most by it, then do the same among the rest.

    A ridge bends along the coordinates that the data limit least, whose ``looseness`` is greatest.
    The weights sum to the points' effective number.
    """
    centre, covariance = moments(points, weights)
    widths, size = np.sqrt(np.diag(covariance)), centre.size
    loosest = (1 + np.argsort(-looseness, kind="stable")).tolist()
    terms = np.array(
        [(0, 0, i) for i in range(size + 1)]
        + [(0, *pair) for pair in combinations_with_replacement(loosest[:_IN_PAIRS], 2)]
        + list(combinations_with_replacement(loosest[:_IN_TRIPLES], 3))
    )
    columns = _products((points - centre) / widths, terms) * np.sqrt(weights)[:, None]
    gram = columns.T @ columns / weights.sum() + 1e-10 * np.eye(len(terms))
    count = float(weights.sum())
    bends: list[_Bend] = []
    # A gain seldom grows as coordinates drop out, so only the leader's is found again.
    gains = np.full(size, np.inf)
    while len(bends) < size - 1 and gains.max() > 0:
        axis = int(gains.argmax())
        gains[axis], bend = _fit_bend(gram, count, terms, axis, [each.axis for each in bends])
        if 0 < gains[axis] == gains.max():
            bends.append(bend)
            gains[axis] = 0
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
    # What the chosen terms leave unexplained of the products of any two.
    left = gram - gram[chosen].T @ np.linalg.solve(gram[np.ix_(chosen, chosen)], gram[chosen])
    gain = 0.0
    for _ in range(min(_MOST_TERMS, int(count / 3) - len(chosen))):
        variances = np.abs(np.diag(left)) + 1e-10
        explained = allowed * left[target] ** 2 / (variances * variances[target])
        best = explained.argmax()
        step = -(count - len(chosen)) * np.log1p(-min(explained[best], 1 - 1e-9)) - _SIGNIFICANT
        if step <= 0:
            break
        gain += step
        chosen.append(best)
        left = left - np.outer(left[best], left[best] / variances[best])
    coefficients = np.linalg.solve(gram[np.ix_(chosen, chosen)], gram[chosen, target])
    return gain, _Bend(axis, terms[chosen], coefficients)
