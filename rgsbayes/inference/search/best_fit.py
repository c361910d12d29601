"""The best fit, by the methods of section 6.1 of the paper or by least squares.

The best fit minimises −2 ln L plus the χ² of any peaked priors; flat ones only bound it. The
methods without derivatives are SciPy's, and work in the priors' unit cube.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from rgsbayes.errors import InputError
from rgsbayes.inference.likelihood import Likelihood
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.priors import pulls
from rgsbayes.inference.search.modes import SCREENED_DRAWS, nearest_mode
from rgsbayes.inference.search.starts import find_peaks, mass_shares
from rgsbayes.inference.space import from_scores, log_likelihoods, to_scores
from rgsbayes.numerics import streams

METHODS = ("auto", "simplex", "annealing", "grid")
#: Optima whose costs differ by less than this are equally good.
_TIE = 0.05
#: A rival is named if Laplace's approximation gives it this share of the posterior.
_LEAST_RIVAL = 0.01
_MOST_POLISHED = 12
_EDGE = 1e-9  # of the unit cube
_STUCK_SCORE = 3.5  # beyond this, a bounded parameter hardly follows its score
_WORST = 1e30
_GRID_POINTS, _MOST_GRID_POINTS = 4096, 600_000
_MOST_RESTARTS = 8


class Rival(NamedTuple):
    """One of several optima. ``weight`` is its approximate share of the posterior."""

    vector: np.ndarray
    cost: float
    weight: float


@dataclass(frozen=True)
class Optimum:
    """``vector`` holds parameter values, and ``cost`` what `fit_cost` gives there."""

    vector: np.ndarray
    cost: float
    evaluations: int
    converged: bool
    #: If there are several optima, all of them, this one first.
    rivals: tuple[Rival, ...] = ()
    notes: tuple[str, ...] = ()


def fit_cost(likelihood: Likelihood, vector: np.ndarray) -> float:
    """−2 ln L, plus the χ² of peaked priors."""
    of_priors = np.sum(pulls(likelihood.parameters, vector) ** 2)
    return float(of_priors - 2 * log_likelihoods(likelihood, vector[None])[0])


def minimise(workers: Workers[Likelihood], method: str, seed: int) -> Optimum:
    """The global optimum, from the priors alone."""
    if method not in METHODS:
        raise InputError(f"there is no method '{method}'. Choose from {', '.join(METHODS)}")
    likelihood, generator = (
        workers.held,
        np.random.default_rng([seed, streams.FIT_WITHOUT_DERIVATIVES]),
    )
    if method == "auto" and likelihood.smooth:
        return _among_peaks(workers, seed)
    cost, size = _Cost(likelihood), len(likelihood.parameters)
    if method == "annealing":
        bounds = [(0.0, 1.0)] * size
        cooled = optimize.dual_annealing(cost, bounds, no_local_search=True, rng=generator)
        return cost.simplex(cooled.x, 0.02)
    if method == "grid":
        points = max(3, int(_GRID_POINTS ** (1 / size) + 1e-9))
        if points**size > _MOST_GRID_POINTS:
            raise InputError(
                f"a grid of {size} free parameters has {points**size:,} points; the limit is "
                f"{_MOST_GRID_POINTS:,}. Fix some parameters, or use another method."
            )
        centres = [(0.5 / points, 1 - 0.5 / points)] * size
        start = np.atleast_1d(optimize.brute(cost, centres, Ns=points, finish=None))
        return cost.simplex(start, 1 / points)
    return simplex_from_priors(likelihood, generator)


def simplex_from_priors(
    likelihood: Likelihood, generator: np.random.Generator, budget: float = np.inf
) -> Optimum:
    """The simplex from the best of some Sobol draws, for about ``budget`` evaluations at most."""
    cost = _Cost(likelihood)
    draws = qmc.Sobol(len(likelihood.parameters), rng=generator).random(SCREENED_DRAWS)
    return cost.simplex(min(draws, key=cost), 0.2, budget)


def nearest_fit(likelihood: Likelihood, start: np.ndarray) -> Optimum:
    """The optimum near the values ``start``."""
    if not likelihood.parameters:
        return Optimum(start, fit_cost(likelihood, start), 1, True)
    scores = np.clip(to_scores(likelihood.parameters, start), -_STUCK_SCORE, _STUCK_SCORE)
    if likelihood.smooth:
        return _least_squares(likelihood, scores)
    return _Cost(likelihood).simplex(ndtr(scores), 0.05)


def _among_peaks(workers: Workers[Likelihood], seed: int) -> Optimum:
    """Of equally good optima, the one whose first differing parameter is lowest, for any seed."""
    peaks, spent, notes = find_peaks(workers, seed)
    parameters, peaks = workers.held.parameters, peaks[:_MOST_POLISHED]
    optima = workers.map(_least_squares, [peak.scores for peak in peaks])
    spent += sum(each.evaluations for each in optima)
    widths = [peak.standard_deviations(parameters) for peak in peaks]
    weights: dict[int, float] = {}

    def differences(one: int, other: int) -> np.ndarray:
        """Those that the errors cannot account for."""
        offsets = optima[one].vector - optima[other].vector
        return offsets[np.abs(offsets) > 2 * (widths[one] + widths[other])]

    shares = mass_shares(peaks)
    for index in sorted(range(len(optima)), key=lambda i: optima[i].cost):
        same = next((other for other in weights if not differences(index, other).size), index)
        weights[same] = weights.get(same, 0) + float(shares[index])
    best = lowest = next(iter(weights))
    for index in weights:
        is_tied = optima[index].cost < optima[lowest].cost + _TIE
        if is_tied and differences(index, best)[:1].sum() < 0:
            best = index
    named = [best, *(i for i in weights if i != best and weights[i] >= _LEAST_RIVAL)]
    rivals = tuple(Rival(optima[i].vector, optima[i].cost, weights[i]) for i in named)
    return replace(
        optima[best],
        evaluations=spent,
        rivals=rivals if len(rivals) > 1 else (),
        notes=tuple(notes),
    )


def _least_squares(likelihood: Likelihood, scores: np.ndarray) -> Optimum:
    spent = 0
    for _ in range(3):
        mode = nearest_mode(likelihood, scores, as_fit=True)
        scores, spent = mode.scores, spent + mode.evaluations
        if mode.converged:
            break
    vector = from_scores(likelihood.parameters, scores)
    cost = fit_cost(likelihood, vector)
    return Optimum(vector, cost, spent + 1, bool(mode.converged and np.isfinite(cost)))


class _Cost:
    """`fit_cost` in the unit cube, kept finite for SciPy, counting its evaluations."""

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood, self._evaluations = likelihood, 0

    def __call__(self, unit: np.ndarray) -> float:
        self._evaluations += 1
        return min(fit_cost(self._likelihood, self._vector(unit)), _WORST)

    def simplex(self, unit: np.ndarray, side: float, budget: float = np.inf) -> Optimum:
        """Nelder-Mead, restarted until it gains no more, since a simplex can collapse early."""
        smooth = self._likelihood.smooth
        # On a rough surface the values never agree, so there only the simplex's size counts.
        tolerances = (
            {"xatol": np.inf, "fatol": 0.01} if smooth else {"xatol": 1e-3, "fatol": np.inf}
        )
        lowest, settled = self(unit), False
        for _ in range(_MOST_RESTARTS):
            corners = unit + np.diag(np.where(unit < 0.5, side, -side))
            options = tolerances | {
                "initial_simplex": np.vstack([unit, corners]),
                "adaptive": unit.size > 2,
                "maxfev": min(1000 * unit.size, budget - self._evaluations),
            }
            found = optimize.minimize(
                self, unit, method="Nelder-Mead", bounds=[(0, 1)] * unit.size, options=options
            )
            settled = lowest - found.fun < 0.05 or (
                not smooth and np.ptp([found.x, unit], 0).max() < 0.01
            )
            unit, lowest, side = found.x, float(found.fun), min(side, 0.05)
            if settled or self._evaluations + unit.size >= budget:
                break
        converged = bool(settled and lowest < _WORST)
        return Optimum(self._vector(unit), lowest, self._evaluations, converged)

    def _vector(self, unit: np.ndarray) -> np.ndarray:
        inside = np.clip(np.atleast_1d(unit), _EDGE, 1 - _EDGE)
        return from_scores(self._likelihood.parameters, ndtri(inside))
