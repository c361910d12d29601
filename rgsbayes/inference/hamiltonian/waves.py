"""A smooth function through scattered points: a plane, and cosines whose directions are learned.

They begin as the random features of Rahimi & Recht (2007). For any directions the coefficients are
a linear fit, so only the directions need a search (Golub & Pereyra 1973).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

_WAVES_A_PARAMETER, _MOST_WAVES = 60, 400
_POINTS_A_WAVE, _MOST_POINTS = 5, 5000
#: Radians that a wave may at first turn over one σ of the most degenerate parameter. One is chosen.
_TURNS = (0.07, 0.15, 0.35, 0.8)
_RIDGE = 1e-9
_HELD_OUT = 8  # one point in so many
#: The search ends sooner if so many steps have not helped the points that are held out.
_MOST_STEPS, _PATIENCE = 80, 10


def points_wanted(parameters: int) -> int:
    return min(_POINTS_A_WAVE * _WAVES_A_PARAMETER * parameters, _MOST_POINTS)


class _Fit(NamedTuple):
    coefficients: np.ndarray
    #: ln of the penalised sum of squares, and its gradient by the frequencies.
    cost: float
    slope: np.ndarray


@dataclass(frozen=True)
class _Points:
    linear: np.ndarray
    #: With a first column of ones, which gives the waves their phases.
    places: np.ndarray
    targets: np.ndarray
    roots: np.ndarray  # of the weights

    def __getitem__(self, rows: np.ndarray) -> "_Points":
        return _Points(*(each[rows] for each in vars(self).values()))

    def fit(self, frequencies: np.ndarray) -> _Fit:
        phases, features = self._features(frequencies)
        ridge, targets = _RIDGE * len(features), self.targets * self.roots
        gram = features.T @ features + ridge * np.eye(features.shape[1])
        coefficients = cho_solve(cho_factor(gram), features.T @ targets)
        misses = features @ coefficients - targets
        squares = np.sum(misses**2) + ridge * np.sum(coefficients**2) + 1e-300
        by_waves = misses * self.roots @ coefficients[self.linear.shape[1] :].T
        slope = -2 / squares * self.places.T @ (by_waves * np.sin(phases))
        return _Fit(coefficients, np.log(squares), slope)

    def miss(self, frequencies: np.ndarray, coefficients: np.ndarray) -> float:
        misses = self._features(frequencies)[1] @ coefficients - self.targets * self.roots
        return float(np.linalg.norm(misses, axis=1).mean())

    def _features(self, frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Waves are in single precision, as when they steer."""
        phases = (self.places @ frequencies).astype(np.float32)
        return phases, np.hstack([self.linear, np.cos(phases)]) * self.roots


def fit_waves(
    linear: np.ndarray,
    places: np.ndarray,
    effects: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and coefficients for which [linear, cos([1, places] @ frequencies)] @
    coefficients is nearest to the targets.

    The places are standardised. A ridge bends along those whose ``effects`` on the targets are
    greatest, since it is there that they must cancel.
    """
    size = places.shape[1]
    count = min(_WAVES_A_PARAMETER * size, _MOST_WAVES, len(places) // _POINTS_A_WAVE)
    points = _Points(linear, np.insert(places, 0, 1, axis=1), targets, np.sqrt(weights)[:, None])
    directions = random.standard_normal((size, count)) * random.uniform(0.3, 1, count)
    start = np.vstack([random.uniform(0, 2 * np.pi, count), directions])
    reaches = np.sqrt(effects / effects.max(initial=1e-150))
    is_held = np.arange(len(places)) % _HELD_OUT == 0
    held, rest = points[is_held], points[~is_held]
    scales = min(
        (np.append(1, turn * reaches)[:, None] for turn in _TURNS),
        key=lambda each: held.miss(start * each, rest.fit(start * each).coefficients),
    )
    frequencies = _learned(start, scales, rest, held) if count else start
    return frequencies, points.fit(frequencies).coefficients


def _learned(start: np.ndarray, scales: np.ndarray, rest: _Points, held: _Points) -> np.ndarray:
    """Of the frequencies that a search from ``start * scales`` tries, the best for held points."""
    tried: list[np.ndarray] = []
    misses: list[float] = []

    def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
        tried.append(frequencies := flat.reshape(start.shape) * scales)
        fit = rest.fit(frequencies)
        misses.append(held.miss(frequencies, fit.coefficients))
        return fit.cost, (fit.slope * scales).ravel()

    def stop_if_idle(_: np.ndarray) -> None:
        if len(misses) - np.argmin(misses) > _PATIENCE:
            raise StopIteration

    options = {"maxfun": _MOST_STEPS, "maxcor": 20}
    minimize(
        cost, start.ravel(), jac=True, method="L-BFGS-B", callback=stop_if_idle, options=options
    )
    return tried[np.argmin(misses)]
