"""Profiles: the best fit with one or two parameters held, and the intervals that they give."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from rgsbayes.inference.likelihood import Expandable, Likelihood
from rgsbayes.inference.search.best_fit import Optimum, fit_cost, nearest_fit
from rgsbayes.inference.search.restricted import Restricted
from rgsbayes.inference.space import from_scores, to_scores
from rgsbayes.numerics.field import LogNormalField


class _Held(Restricted):
    """A likelihood of those parameters that are not held."""

    def __init__(self, whole: Likelihood, axes: list[int], vector: np.ndarray) -> None:
        self._vector, self.free = vector, np.delete(np.arange(len(vector)), axes)
        super().__init__(whole, tuple(whole.parameters[i] for i in self.free))

    def lifted(self, vector: np.ndarray) -> np.ndarray:
        whole = self._vector.copy()
        whole[self.free] = vector
        return whole

    @property
    def field(self) -> LogNormalField:
        return cast(Expandable, self._whole).field

    def gradient(self, vector: np.ndarray, steps: np.ndarray) -> tuple[float, np.ndarray]:
        every = np.zeros(len(self._vector) - self.field.size)
        every[self.free[: len(steps)]] = steps
        height, gradient = cast(Expandable, self._whole).gradient(self.lifted(vector), every)
        return height, gradient[self.free]


@dataclass(frozen=True)
class Profiler:
    """Fits that start from the best fit, or from where its covariance (in scores) points."""

    best: np.ndarray
    covariance: np.ndarray

    def __call__(self, likelihood: Likelihood, held: dict[int, float]) -> Optimum:
        axes, parameters = list(held), likelihood.parameters
        plain = self.best.copy()
        plain[axes] = list(held.values())
        centre = to_scores(parameters, self.best)
        moved = (to_scores(parameters, plain) - centre)[axes]
        ridge = self.covariance[:, axes] @ np.linalg.solve(self.covariance[axes][:, axes], moved)
        part = _Held(likelihood, axes, plain)
        starts = plain[part.free], from_scores(parameters, centre + ridge)[part.free]
        found = nearest_fit(part, min(starts, key=lambda start: fit_cost(part, start)))
        vector = part.lifted(found.vector)
        return Optimum(vector, fit_cost(likelihood, vector), found.evaluations, found.converged)


def interval(places: np.ndarray, delta: np.ndarray, level: float) -> list[float | None]:
    """The outermost places at which Δχ² crosses a level. None where the scan ends below it.

    The root of Δχ² is interpolated, which is exact for a parabola.
    """
    inside = np.flatnonzero(delta <= level)
    if not inside.size:
        return [None, None]

    def crossing(last_inside: int, first_outside: int) -> float | None:
        if not 0 <= first_outside < len(places):
            return None
        pair = [last_inside, first_outside]
        return float(np.interp(level**0.5, np.sqrt(delta[pair]), places[pair]))

    return [crossing(inside[0], inside[0] - 1), crossing(inside[-1], inside[-1] + 1)]
