"""The likelihood with the terms of the error budget integrated out, by Laplace's method.

At each set of parameters the terms take their best values, and the curvature about those gives the
rest. Counts fix the sum of model and terms so well that the curvature hardly changes across a
posterior. It is computed once, at an *anchor*, and steers a fixed number of Newton steps elsewhere.

The offset along the dispersion, like a spectrum's gain, trades against the redshift, and in a
linear term their sum would sharpen or blur the lines. So the fold itself takes the value that the
parameters foretell for such an *exact* term, and the term only what is left.
"""

from collections.abc import Mapping
from copy import copy
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from rgsbayes.errors import InputError
from rgsbayes.forward.memory import Memory
from rgsbayes.inference.likelihood import Expansion
from rgsbayes.inference.priors import ordinary
from rgsbayes.inference.search.modes import Mode, nearest_mode
from rgsbayes.inference.space import from_scores, to_scores
from rgsbayes.likelihood.budget.budget import Budget
from rgsbayes.likelihood.budget.terms import Nominal, Prediction
from rgsbayes.likelihood.gradient import Parts, Slopes
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.numerics.ascent import ascend
from rgsbayes.numerics.random import generator
from rgsbayes.source.parameter import Values
from rgsbayes.statistics.base import Statistic

_MOST_STEPS, _MOST_ROUNDS, _MOST_ANCHORS = 8, 12, 5
#: The steps must come this near to the best ln L, at points this many σ out.
_TOLERANCE, _PROBE_SIGMA, _PROBES = 0.03, 1.3, 12
#: An anchor has settled when the peak lies within this many σ of it.
_NEAR_SIGMA = 1.0
_FURTHEST_SIGMA = 10.0
#: This far below the anchor's ln L, steps that its curvature steers may lead astray.
_FAR_BELOW = 100.0
#: Slopes are taken over this share of a prior's width.
_SLOPE_STEP = 2e-4


class Solution(NamedTuple):
    """The terms' values in σ, what they predict, and ln L times their priors."""

    values: NDArray
    prediction: Prediction
    height: float


class Curvature(NamedTuple):
    """Of −ln(L × prior) in the terms, at a solution."""

    at: Solution
    weights: NDArray
    covariance: NDArray
    log_determinant: float


class MarginalLikelihood(JointLikelihood):
    """The same models as a ``plain`` likelihood, with the terms as they are at the ``anchor``."""

    is_marginal = True

    def __init__(
        self,
        plain: JointLikelihood,
        budget: Budget,
        anchor: NDArray,
        steps: int = _MOST_STEPS,
        along: NDArray | float = 0.0,
    ) -> None:
        """``along`` holds the values that the exact terms are expected to have at the anchor."""
        along = along + np.zeros(len(budget.exact))
        super().__init__(plain.source, plain.parameter_set, plain.models, plain.constraints)
        self._take(plain.statistics)
        self.anchor, self.steps, self.along = anchor, steps, along
        self._exact_terms = list(budget.exact.values())
        self._along_slopes = np.zeros((len(anchor), len(along)))
        self.terms = budget.terms(plain, self._moved(self.parameter_set.from_vector(anchor), along))
        self._at_anchor = Nominal(self.terms.source, self.terms.background, along)
        #: The means of the terms' priors. Only a bootstrap moves them.
        self._centres = np.zeros(len(self.terms))
        self._curvature = self._best(self._at_anchor, along @ self.terms.along)
        if self.terms.along.any():
            # Latents are left out: the model is far from linear in them.
            slopes = [self._along_slope(i) for i in range(len(ordinary(self.parameters)))]
            self._along_slopes[: len(slopes)] = np.reshape(slopes, (-1, len(along)))

    def with_data(
        self, statistics: Mapping[str, Statistic], centres: NDArray | None = None
    ) -> Self:
        other = super().with_data(statistics)
        other._centres = self._centres if centres is None else centres
        start = self._curvature.at.values
        other._curvature = other._best(self._at_anchor, start)
        return other

    def on_tallies_of(self, other: JointLikelihood) -> Self:
        changed = copy(self)
        changed.models, changed.source, changed._memory = other.models, other.source, Memory()
        return changed

    def approximations(self) -> list[str]:
        laplace = "The systematic errors are integrated out approximately, by Laplace's method."
        return [*super().approximations(), laplace]

    def at(self, values: Values) -> float:
        height = self._reported(self.solution(values).height, values)
        return height - self._curvature.log_determinant / 2

    def residuals(self, vector: NDArray) -> NDArray[np.float64]:
        found = self.solution(self.parameter_set.from_vector(vector))
        of_data = self._residuals(self.bins.split(found.prediction.expected))
        return np.concatenate([*of_data, found.values - self._centres])

    def parts(self, values: Values) -> Parts:
        found = self.solution(values).prediction
        return self.bins.split(found.source), self.bins.split(found.expected - found.source)

    def term_chi2(self, vector: NDArray) -> float:
        pulls = self.solution(self.parameter_set.from_vector(vector)).values - self._centres
        return float(pulls @ pulls)

    def folded(self, values: Values) -> Nominal:
        seen, along = self._as_folded(values)
        sources, backgrounds = self.nominal(seen)
        return Nominal(self.bins.joined(sources), self.bins.joined(backgrounds), along)

    def solution(self, values: Values) -> Solution:
        return self._solved(self.folded(values))

    def prediction(self, vector: NDArray, terms: NDArray) -> NDArray:
        nominal = self.folded(self.parameter_set.from_vector(vector))
        return self.terms.prediction(nominal, terms).expected

    def expansion(self, vectors: NDArray) -> Expansion:
        """What the terms can take up of a change does not count."""
        each = [self.folded(self.parameter_set.from_vector(vector)) for vector in vectors]
        mean = Nominal(*(np.mean(part, axis=0) for part in zip(*each, strict=True)))
        at, weights, covariance, _ = self._best(mean, self._solved(mean).values)
        centre = at.prediction.expected.astype(float)
        effects = (
            self.bins.beyond_background(self.terms.derivatives(at.prediction), centre) * weights
        )

        def weighted(changes: NDArray) -> NDArray:
            own = self.bins.beyond_background(changes, centre) * weights
            return own - changes @ effects.T @ covariance @ effects

        unspent = self._gradient(at.prediction, at.values) @ covariance @ effects
        return Expansion(centre, self.bins.slope(centre) - unspent, weighted, at.values)

    def approximation_error(self, vectors: NDArray) -> float:
        """How far ln L varies, over these points, from Laplace's method done afresh at each."""
        errors = []
        for vector in vectors:
            values = self.parameter_set.from_vector(vector)
            exact = self._best(self.folded(values), self.solution(values).values)
            errors.append(exact.at.height - exact.log_determinant / 2 - self.at(values))
        return float(np.std(errors))

    def _solved(self, nominal: Nominal) -> Solution:
        """A fixed number of steps makes it a smooth function of the parameters."""

        def gradient(at: NDArray) -> NDArray:
            return self._gradient(self.terms.prediction(nominal, at), at)

        anchor, _, covariance, _ = self._curvature
        best = ascend(gradient, self._guess(nominal), covariance, self.steps, _FURTHEST_SIGMA)
        found = self._evaluated(nominal, best)
        if not found.height > anchor.height - _FAR_BELOW:
            idle = self._evaluated(nominal, self._centres)
            return found if found.height > idle.height else idle
        return found

    def _as_folded(self, values: Values) -> tuple[Values, NDArray]:
        vector = np.array([values[each.name] for each in self.parameters])
        along = _bounded(self.along + (vector - self.anchor) @ self._along_slopes)
        return self._moved(values, along), along

    def _slopes(self, values: Values) -> Slopes:
        """The terms are at their best, so their own change does nothing to first order."""
        nominal = self.folded(values)
        found = self._solved(nominal)
        slope = self.bins.slope(found.prediction.expected)
        by_parts = self.terms.transposed(nominal, found.prediction, slope)
        further = (
            self.terms.prediction(nominal._replace(along=nominal.along + step), found.values)
            for step in np.eye(len(self.along))
        )
        return Slopes(
            self._reported(found.height, values) - self._curvature.log_determinant / 2,
            self._moved(values, nominal.along),
            (self.bins.split(nominal.source), self.bins.split(nominal.background)),
            (self.bins.split(by_parts[0]), self.bins.split(by_parts[1])),
            np.array([slope @ (each.expected - found.prediction.expected) for each in further]),
        )

    def _expected(self, values: Values) -> dict[str, NDArray]:
        return self.bins.split(self.solution(values).prediction.expected)

    def _moved(self, values: Values, along: NDArray) -> Values:
        moved = dict(values)
        for sigmas, steps in zip(along.tolist(), self._exact_terms, strict=True):
            moved |= {name: moved.get(name, 0.0) + sigmas * by for name, by in steps.items()}
        return moved

    def _along_slope(self, index: int) -> NDArray:
        """How the best values of the exact terms follow one parameter."""
        low, high = (
            from_scores(self.parameters, np.full(len(self.anchor), score))[index]
            for score in (-1, 1)
        )
        step = _SLOPE_STEP * (high - low) * (1 if self.anchor[index] < high else -1)
        vector = self.anchor + step * np.eye(len(self.anchor))[index]
        try:
            guess = self._guess(self.folded(self.parameter_set.from_vector(vector)))
        except InputError:  # The model ends here, so the posterior hardly goes on.
            return np.zeros(len(self.along))
        return self.terms.along @ (guess - self._curvature.at.values) / step

    def _guess(self, nominal: Nominal) -> NDArray:
        """The terms' best values to first order in the logarithms, in which most are linear."""
        (values, was, _), weights, covariance, _ = self._curvature
        before = self._at_anchor.source
        scaled = was.gain * before  # the rest is added by terms, and follows only the total
        change = scaled * _log_ratio(nominal.source, before)
        change += (was.source - scaled) * _log_ratio(self.terms.brightness(nominal.source), 1)
        change += was.background * _log_ratio(nominal.background, self._at_anchor.background)
        change = self.bins.beyond_background(change, was.expected)
        # What the fold has taken of the offset makes no misfit, but its prior still pulls.
        taken = (nominal.along - self.along) @ self.terms.along
        return values + taken - covariance @ (self.terms.gradient(was, change * weights) + taken)

    def _gradient(self, prediction: Prediction, values: NDArray) -> NDArray:
        of_data = self.terms.gradient(prediction, self.bins.slope(prediction.expected))
        return of_data - (values - self._centres)

    def _evaluated(self, nominal: Nominal, values: NDArray) -> Solution:
        prediction, pulls = self.terms.prediction(nominal, values), values - self._centres
        height = self.bins.log_likelihood(prediction.expected) - float(pulls @ pulls) / 2
        return Solution(values, prediction, height)

    def _best(self, nominal: Nominal, start: NDArray) -> Curvature:
        """Newton's method to the end. The curvature is costly, so several steps share each."""
        found = self._evaluated(nominal, start)
        for _ in range(_MOST_ROUNDS):
            curvature = self._curvature_at(found)
            for _ in range(_MOST_STEPS):
                step = curvature.covariance @ self._gradient(found.prediction, found.values)
                tried = (
                    self._evaluated(nominal, _bounded(found.values + step / 2**halvings))
                    for halvings in range(6)
                )
                better = next((each for each in tried if each.height > found.height + 1e-4), None)
                if better is None:
                    break
                found = better
            if not found.height > curvature.at.height + 0.5:
                break
        return curvature._replace(at=found)

    def _curvature_at(self, found: Solution) -> Curvature:
        expected = found.prediction.expected
        weights = self.bins.weights(expected)
        effects = self.bins.beyond_background(self.terms.derivatives(found.prediction), expected)
        effects *= np.sqrt(weights)
        precision = effects @ effects.T + np.eye(len(effects))
        log_determinant = float(np.linalg.slogdet(precision)[1])
        return Curvature(
            found, weights.astype(np.float32), np.linalg.inv(precision), log_determinant
        )


def marginalised(plain: JointLikelihood, budget: Budget, start: NDArray) -> MarginalLikelihood:
    """Anchored at its own peak, to which ``start`` leads, and with no more steps than it needs."""
    parameters = plain.parameters
    with threadpool_limits(1):
        likelihood = MarginalLikelihood(plain, budget, start, steps=3)
        if not parameters:
            return likelihood
        for _ in range(_MOST_ANCHORS):
            scores = to_scores(parameters, likelihood.anchor)
            peak = nearest_mode(likelihood, scores)
            moved = peak.scores - scores
            anchor = from_scores(parameters, peak.scores)
            terms = likelihood.solution(plain.parameter_set.from_vector(anchor)).values
            along = likelihood.terms.along @ terms
            likelihood = MarginalLikelihood(plain, budget, anchor, 3, along)
            if moved @ np.linalg.solve(peak.covariance, moved) < _NEAR_SIGMA**2:
                break
        likelihood.steps = _steps_needed(likelihood, peak)
    return likelihood


def _steps_needed(likelihood: MarginalLikelihood, peak: Mode) -> int:
    """Judged at points about the peak, but not those that a curved posterior leaves far below."""
    spread = _PROBE_SIGMA**2 * peak.covariance
    scores = generator("steps").multivariate_normal(peak.scores, spread, _PROBES)
    vectors = from_scores(likelihood.parameters, scores)

    def heights(steps: int) -> NDArray:
        likelihood.steps = steps
        return np.array([likelihood.at(likelihood.parameter_set.from_vector(v)) for v in vectors])

    best = heights(_MOST_STEPS)
    matters = best >= np.median(best)
    for steps in range(1, _MOST_STEPS):
        if np.abs(heights(steps) - best)[matters].max() < _TOLERANCE:
            return steps
    return _MOST_STEPS


def _log_ratio(now: NDArray, before: NDArray | float) -> NDArray:
    """ln(now / before) to second order, and never beyond ±2."""
    return 2 * (now - before) / (now + before + np.float32(1e-30))


def _bounded(values: NDArray) -> NDArray:
    return np.clip(values, -_FURTHEST_SIGMA, _FURTHEST_SIGMA)
