"""A posterior's peaks, found from the priors alone with SciPy's least squares.

The residuals are the likelihood's, followed by the scores (see ``space``), so the sum of their
squares is -2 ln posterior and (JᵀJ)⁻¹ is the covariance of Laplace's approximation.
"""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from scipy.optimize import OptimizeResult, least_squares, minimize
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from rgsbayes.errors import InputError
from rgsbayes.inference.likelihood import Expandable, Likelihood, walls_of
from rgsbayes.inference.priors import FreeParameter, has_latents, ordinary, pulls
from rgsbayes.inference.search.coarse import Coarse
from rgsbayes.inference.search.swaps import in_order
from rgsbayes.inference.space import (
    from_scores,
    gradient_in_scores,
    is_within_reach,
    log_posteriors,
)

SCREENED_DRAWS = 64
MOST_STARTS = 6
SAME_PEAK = 0.5  # in ln posterior
_FAINT_PULL = 0.02
_OWN_SIGMA = 3.0
#: A peak beyond a wall is pushed to within this distance inside it, by a residual of this size.
_MARGIN, _PUSH = 1e-3, 20.0
_FINEST_SCAN = 2.0**-12  # of a prior's range
#: A descent by gradients ends when a new whitening gains less than this in ln posterior.
_SETTLED, _MOST_WHITENINGS = 0.1, 15
_OUT_OF_REACH = 1e30


@dataclass(frozen=True)
class Mode:
    """A local peak of the posterior, in scores."""

    scores: np.ndarray
    log_posterior: float
    covariance: np.ndarray
    evaluations: int = 0
    converged: bool = True

    @property
    def log_mass(self) -> float:
        """Laplace's estimate of the peak's share of the evidence."""
        return self.log_posterior + 0.5 * float(np.linalg.slogdet(self.covariance)[1])

    def holds(self, scores: np.ndarray, count: int | None = None) -> bool:
        """Whether a point is so near that it belongs to this peak, by the first so many scores."""
        offset, covariance = (scores - self.scores)[:count], self.covariance[:count, :count]
        return bool(offset @ np.linalg.solve(covariance, offset) < _OWN_SIGMA**2)

    def standard_deviations(self, parameters: tuple[FreeParameter, ...]) -> np.ndarray:
        """Half the range of each parameter's value within 1 σ of the peak."""
        reach = np.sqrt(np.diag(self.covariance))
        lower, upper = (from_scores(parameters, self.scores + side * reach) for side in (-1, 1))
        return (upper - lower) / 2


def difference_steps(slopes: np.ndarray) -> np.ndarray:
    """0.3 conditional σ, for residuals with these slopes: well above float32 noise, yet linear."""
    return np.clip(0.3 / slopes, 1e-5, 3e-2)


class _Objective:
    """The least-squares problem, counting its evaluations."""

    def __init__(self, likelihood: Likelihood, as_fit: bool = False) -> None:
        self.likelihood, self._as_fit = likelihood, as_fit
        self.evaluations = 0
        self.met: list[Mode] = []
        self._steps = np.full(len(likelihood.parameters), 1e-3)
        self._latest = (np.empty(0), np.empty(0))

    def log_posteriors(self, scores: np.ndarray) -> np.ndarray:
        self.evaluations += len(scores)
        return log_posteriors(self.likelihood, scores)

    def data_residuals(self, scores: np.ndarray) -> np.ndarray:
        self.evaluations += 1
        return self.likelihood.residuals(from_scores(self.likelihood.parameters, scores))

    def residuals(self, scores: np.ndarray) -> np.ndarray:
        if not np.array_equal(scores, self._latest[0]):
            joined = np.concatenate([self.data_residuals(scores), self._prior_residuals(scores)])
            self._latest = scores.copy(), joined
        return self._latest[1].copy()

    def _prior_residuals(self, scores: np.ndarray) -> np.ndarray:
        """A normal prior's pull is not its score if the prior is cut off."""
        if not self._as_fit:
            return scores
        parameters = self.likelihood.parameters
        return np.append(_FAINT_PULL * scores, pulls(parameters, from_scores(parameters, scores)))

    def jacobian(self, scores: np.ndarray) -> np.ndarray:
        here = self.residuals(scores)
        rows = np.array([self.residuals(scores + shift) - here for shift in np.diag(self._steps)])
        rows /= self._steps[:, None]
        self._steps = difference_steps(np.linalg.norm(rows, axis=1))
        return rows.T

    def nearest_mode(self, start: np.ndarray) -> Mode:
        # SciPy's tolerance is relative to the cost, which ends near half the number of residuals.
        tolerance = 0.02 / self.residuals(start).size
        fit = self._without_walls(start, tolerance)
        (ordered,) = in_order(self.likelihood, fit.x[None])
        if (ordered != fit.x).any():
            before, after = (np.sum(self.data_residuals(at) ** 2) / 2 for at in (fit.x, ordered))
            if after < before + SAME_PEAK:
                fit = self._without_walls(ordered, tolerance)
        jacobian = fit.jac
        if np.any((walls := self._walls(fit.x)) > 0):
            fit = self._inside_walls(fit.x, tolerance)
            jacobian = fit.jac[: -len(walls)]
        covariance = np.linalg.inv(jacobian.T @ jacobian)
        height = float(self.log_posteriors(fit.x[None])[0])
        self.met.append(Mode(fit.x, height, covariance, self.evaluations, fit.success))
        return self.met[-1]

    def _without_walls(self, start: np.ndarray, tolerance: float) -> OptimizeResult:
        if has_latents(self.likelihood.parameters):
            return self._by_gradients(start)
        return least_squares(
            self.residuals, start, self.jacobian, x_scale="jac", ftol=tolerance, max_nfev=80
        )

    def _by_gradients(self, start: np.ndarray) -> OptimizeResult:
        """A Jacobian of hundreds of parameters is costly, so each only whitens them for L-BFGS."""
        likelihood, scores = cast(Expandable, self.likelihood), start
        count, lowest = len(ordinary(likelihood.parameters)), np.inf

        def of_priors(scores: np.ndarray) -> float:
            return float(np.sum(self._prior_residuals(scores) ** 2) / 2)

        def cost(whitened: np.ndarray, origin: np.ndarray, axes: np.ndarray) -> tuple[float, Any]:
            if not is_within_reach(likelihood, at := origin + axes @ whitened):
                return _OUT_OF_REACH, np.zeros_like(at)
            self.evaluations += 1
            height, slopes = gradient_in_scores(likelihood, at)
            pulled, shifts = at.copy(), 1e-5 * np.eye(count, len(at))
            pulled[:count] = [(of_priors(at + s) - of_priors(at - s)) / 2e-5 for s in shifts]
            return min(of_priors(at) - height, _OUT_OF_REACH), (pulled - slopes) @ axes

        for _ in range(_MOST_WHITENINGS):
            jacobian = self.jacobian(scores)
            axes = np.linalg.inv(np.linalg.cholesky(jacobian.T @ jacobian)).T
            found = minimize(
                cost, 0 * scores, (scores, axes), "L-BFGS-B", True, options={"maxfun": 100}
            )
            scores, gain, lowest = scores + axes @ found.x, lowest - found.fun, found.fun
            if gain < _SETTLED:
                break
        return OptimizeResult(x=scores, jac=jacobian, success=bool(gain < _SETTLED))

    def _walls(self, scores: np.ndarray) -> np.ndarray:
        return walls_of(self.likelihood, from_scores(self.likelihood.parameters, scores))

    def _inside_walls(self, start: np.ndarray, tolerance: float) -> OptimizeResult:
        """Coming from beyond a wall, Newton's steps follow it. From inside, they would stall."""
        scores, is_held = start, self._walls(start) > 0
        for _ in range(len(is_held) + 1):
            for push in (0.003 * _PUSH, 0.1 * _PUSH, _PUSH):
                fit = self._held_to(scores, push / _MARGIN * is_held, tolerance)
                scores = fit.x
            if not np.any(beyond := (self._walls(scores) > 0) & ~is_held):
                break
            is_held |= beyond
        return fit

    def _held_to(
        self, start: np.ndarray, stiffness: np.ndarray, tolerance: float
    ) -> OptimizeResult:
        def excess(scores: np.ndarray) -> np.ndarray:
            return stiffness * (self._walls(scores) + _MARGIN)

        def residuals(scores: np.ndarray) -> np.ndarray:
            return np.append(self.residuals(scores), np.maximum(excess(scores), 0))

        def jacobian(scores: np.ndarray) -> np.ndarray:
            here = excess(scores)
            slopes = [(excess(scores + step) - here) / 1e-3 for step in 1e-3 * np.eye(len(scores))]
            return np.vstack([self.jacobian(scores), np.transpose(slopes) * (here > 0)[:, None]])

        return least_squares(residuals, start, jacobian, ftol=tolerance, max_nfev=60)


def find_mode(likelihood: Likelihood, generator: np.random.Generator) -> Mode:
    """The highest of `find_modes`. A field is first sought in its broadest patterns."""
    if not has_latents(likelihood.parameters):
        return find_modes(likelihood, generator)[0]
    coarse = Coarse(cast(Expandable, likelihood))
    first = find_mode(coarse, generator)
    mode = nearest_mode(likelihood, coarse.lifted(first.scores))
    return replace(mode, evaluations=first.evaluations + mode.evaluations)


def find_modes(likelihood: Likelihood, generator: np.random.Generator) -> list[Mode]:
    """Descend from the best of some Sobol draws until the highest peak has been reached twice.

    Gives every peak that was met, highest first. That one counts all the evaluations.
    """
    objective = _Objective(likelihood)
    unit = qmc.Sobol(len(likelihood.parameters), rng=generator).random(SCREENED_DRAWS)
    draws = in_order(likelihood, ndtri(np.clip(unit, 1e-6, 1 - 1e-6)))
    ranked = draws[np.argsort(-objective.log_posteriors(draws), kind="stable")]
    modes: list[Mode] = []
    for start in ranked[:MOST_STARTS]:
        mode = objective.nearest_mode(start)
        if not modes or mode.log_posterior > modes[0].log_posterior + SAME_PEAK:
            mode = _escape(objective, mode, generator)
        modes = _highest_first([*modes, mode])
        if len(modes) > 1 and modes[1].log_posterior > modes[0].log_posterior - SAME_PEAK:
            break
    if not np.isfinite(modes[0].log_posterior):
        raise InputError(
            "the likelihood is zero wherever the optimiser looked: the data have counts where "
            "the model predicts none. Add a continuum or a background, or narrow the selection"
        )
    best, *others = _highest_first(objective.met)
    finite = (each for each in others if np.isfinite(each.log_posterior))
    return [
        replace(best, evaluations=objective.evaluations),
        *(replace(each, evaluations=0) for each in finite),
    ]


def nearest_mode(likelihood: Likelihood, scores: np.ndarray, as_fit: bool = False) -> Mode:
    """The peak of the posterior to which these scores lead.

    ``as_fit`` seeks the peak of the likelihood times any normal priors instead. The scores then
    keep only a faint pull, which bounds the search.
    """
    return _Objective(likelihood, as_fit).nearest_mode(scores)


def laplace_covariance(likelihood: Likelihood, scores: np.ndarray) -> np.ndarray:
    """The posterior's covariance in scores, from the curvature at this point."""
    objective = _Objective(likelihood)
    objective.jacobian(scores)  # finds the steps
    jacobian = objective.jacobian(scores)
    return np.linalg.inv(jacobian.T @ jacobian)


def bumps_along(
    likelihood: Likelihood, job: tuple[Mode, int]
) -> tuple[np.ndarray, np.ndarray, int]:
    """Other local maxima of a scan of one parameter through a peak; their heights; the cost."""
    (mode, axis), objective = job, _Objective(likelihood)
    spacing = min(_linear_range(objective, mode.scores, axis) / 2, 1 / 12)
    unit = np.arange(spacing / 2, 1, spacing)
    scan = in_order(likelihood, _along(mode.scores, axis, unit))
    heights = objective.log_posteriors(scan)
    around = np.pad(heights, 1, constant_values=-np.inf)
    is_bump = (heights > around[:-2]) & (heights >= around[2:])
    is_bump &= np.abs(unit - ndtr(mode.scores[axis])) > spacing
    return scan[is_bump], heights[is_bump], objective.evaluations


def _highest_first(modes: list[Mode]) -> list[Mode]:
    return sorted(modes, key=lambda mode: -mode.log_posterior)


def _escape(objective: _Objective, mode: Mode, generator: np.random.Generator) -> Mode:
    """Scan each parameter over its whole prior, and descend again from any higher point.

    This finds a narrow line in a wide prior, to which no gradient leads.
    """
    for axis in range(mode.scores.size):
        spacing = _linear_range(objective, mode.scores, axis)
        unit = np.arange(generator.uniform(0.01, 0.99) * spacing, 1, spacing)
        scan = _along(mode.scores, axis, unit[np.abs(unit - ndtr(mode.scores[axis])) > spacing])
        scan = in_order(objective.likelihood, scan)
        heights = objective.log_posteriors(scan)
        # A fine scan may only graze the true peak, so its best point is always followed up.
        if spacing < 1 / 32 or heights.max() > mode.log_posterior:
            other = objective.nearest_mode(scan[heights.argmax()])
            mode = max(mode, other, key=lambda found: found.log_posterior)
    return mode


def _linear_range(objective: _Objective, scores: np.ndarray, axis: int) -> float:
    """The fraction of a prior over which the residuals change about linearly."""
    unit = float(ndtr(scores[axis]))
    direction = 1 if unit < 0.5 else -1
    here = objective.data_residuals(scores)

    def change(step: float) -> np.ndarray:
        moved = _along(scores, axis, np.array([unit + direction * step]))[0]
        return objective.data_residuals(moved) - here

    step = 0.25
    whole = change(step)
    while step > _FINEST_SCAN:
        half = change(step / 2)
        if np.linalg.norm(whole - 2 * half) <= 0.5 * np.linalg.norm(whole) + 0.01:
            break
        step, whole = step / 2, half
    return step


def _along(scores: np.ndarray, axis: int, unit: np.ndarray) -> np.ndarray:
    points = np.tile(scores, (unit.size, 1))
    points[:, axis] = ndtri(unit)
    return points
