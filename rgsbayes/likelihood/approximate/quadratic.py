"""ln L to second order about one point, at any exposure, and how far that can be trusted."""

from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from rgsbayes.inference.priors import Peaked, ordinary
from rgsbayes.likelihood.approximate.gaussian import Gaussian, with_priors
from rgsbayes.likelihood.approximate.scales import Scales
from rgsbayes.likelihood.budget.linear import Linearised
from rgsbayes.likelihood.budget.terms import Terms
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.numerics.differences import step_for

#: The least and the greatest step of a derivative, in widths of the prior.
_STEPS = (1e-7, 0.02)
#: The slope over a step that is bent by this much is right to about 1%.
_MOST_BEND, _MOST_TRIES = 0.1, 5
#: The approximation is tried this many σ out. It is poor if the error that the model itself gives
#: there, on either side, differs by more than this factor.
_PROBE_SIGMA, _POOR_FACTOR = 2.0, 1.3
#: A flat prior that gives this share of a parameter's precision cuts its error by a tenth.
_CUT_SHARE = 0.2
_MOST_NAMED = 8

CURVED, CUT_OFF = "not linear", "cut off by the prior"
#: What each doubt means to a user.
DOUBTS = {
    CURVED: "the model is far from linear within 2 σ",
    CUT_OFF: "the prior's limits cut the error short",
}


class Quadratic:
    """The information in the data, about the parameters and any ``terms`` of the error budget.

    That of the data sets in ``growing`` is proportional to ``times``, their relative exposure.
    """

    def __init__(
        self,
        likelihood: JointLikelihood,
        vector: NDArray,
        terms: Terms | None,
        growing: Collection[str] = (),
    ) -> None:
        self._likelihood, self._linear = likelihood, Linearised(likelihood, vector, terms)
        self._scales, self._size = Scales(likelihood.parameters, vector), len(vector)
        self._here = self._prediction(np.zeros(self._size))
        effects = np.array([self._effect(axis) for axis in np.eye(self._size)])
        #: [parameter or term, bin]
        self._effects = effects if terms is None else np.vstack([effects, self._linear.of_terms])
        self._grows = np.zeros(len(self._here), bool)
        for name in growing:
            self._grows[self._linear.bins.slices[name]] = True
        parts = (self._effects[:, own] for own in (~self._grows, self._grows))
        self._fixed, self._growing = (part @ part.T for part in parts)

    def about_fit(self) -> Gaussian:
        """With the slope that the data give ln L, which is not zero at a prior's limit."""
        is_corrected = self._likelihood.needs_correction
        slope = self._effects @ (-self._here if is_corrected else self._linear.misfit)
        slope[self._size :] -= self._linear.term_values
        return self._gaussian(self._fixed + self._growing, slope)

    def expected(self, times: float, with_terms: bool) -> Gaussian:
        """For data that have no noise."""
        size = None if with_terms else self._size
        information = (self._fixed + times * self._growing)[:size, :size]
        return self._gaussian(information, np.zeros(len(information)))

    def doubts(self, found: Gaussian, times: float = 1.0, with_terms: bool = True) -> list[str]:
        """For each `ordinary` parameter, one of `DOUBTS`, or nothing."""
        size = len(self._effects) if with_terms else self._size
        priors = np.append(found.prior_precision, np.ones(size - self._size))
        information = (self._fixed + times * self._growing)[:size, :size]
        covariance = np.linalg.inv(information + np.diag(priors))
        root_times, doubts = np.where(self._grows, times**0.5, 1.0), []
        for index, parameter in enumerate(ordinary(self._likelihood.parameters)):
            if found.prior_share[index] > _CUT_SHARE and not isinstance(parameter.prior, Peaked):
                doubts.append(CUT_OFF)
                continue
            factors = self._error_factors(index, covariance, root_times)
            is_linear = all(1 / _POOR_FACTOR < factor < _POOR_FACTOR for factor in factors)
            doubts.append("" if is_linear else CURVED)
        return doubts

    def _error_factors(
        self, index: int, covariance: NDArray, root_times: NDArray
    ) -> Iterator[float]:
        """On each side, the root of the model's own Δχ² over the quadratic one.

        The other parameters follow their covariance, and then take one more step of a fit.
        """
        variance, effects = covariance[index, index], self._effects[: len(covariance)]
        along = covariance[: self._size, index] * _PROBE_SIGMA / variance**0.5
        for side in (along, -along):
            offsets = np.clip(side, self._scales.lower, self._scales.upper)
            if abs(offsets[index]) < abs(side[index]) / 4:
                continue
            left = self._prediction(offsets) - self._here - offsets @ effects[: self._size]
            left *= root_times
            pull = effects @ (left * root_times)
            taken_up = covariance @ pull
            beyond = max(left @ left - pull @ taken_up, 0.0)
            squared = (offsets[index] + taken_up[index]) ** 2 + beyond * variance
            yield float(squared**0.5 / abs(offsets[index]))

    def _gaussian(self, information: NDArray, slope: NDArray) -> Gaussian:
        """The terms, whose priors are N(0, 1), are integrated out."""
        size = self._size
        overlap, of_terms = information[size:, :size], information[size:, size:]
        followed = np.linalg.solve(of_terms + np.eye(len(of_terms)), overlap)
        precision = information[:size, :size] - overlap.T @ followed
        return with_priors(self._scales, precision, slope[:size] - slope[size:] @ followed)

    def _effect(self, axis: NDArray) -> NDArray:
        """`Linearised` has the effects of scores, which vanish at a prior's limit.

        A step is shortened while it bends, since a faint line may move by more than its width.
        """
        step = step_for(lambda trial: self._difference(axis, trial)[0], _STEPS)
        tried = [self._difference(axis, step)]
        while tried[-1][1] > _MOST_BEND and len(tried) < _MOST_TRIES:
            tried.append(self._difference(axis, step / 4 ** len(tried)))
        return min(tried, key=lambda each: each[1])[0]  # Rounding bends the shortest steps.

    def _difference(self, axis: NDArray, step: float) -> tuple[NDArray, float]:
        """The slope, taken within the priors; and the second difference over the first."""
        below, above = (
            np.clip(side * step * axis, self._scales.lower, self._scales.upper) * axis
            for side in (-1, 1)
        )
        centre = (below + above) / 2
        middle = self._prediction(centre) if centre.any() else self._here
        down, up = self._prediction(below) - middle, self._prediction(above) - middle
        rise = np.linalg.norm(up - down)
        bend = np.linalg.norm(up + down) / rise if rise else np.inf
        return (up - down) / np.sum(above - below), float(bend)

    def _prediction(self, offsets: NDArray) -> NDArray:
        """In σ of each bin, up to a constant."""
        likelihood, linear, vector = self._likelihood, self._linear, self._scales.values(offsets)
        if likelihood.needs_correction:  # A two-sample statistic knows less than the bins do.
            return -likelihood.residuals(vector)
        expected = likelihood.prediction(vector, linear.term_values)
        return linear.whitened(expected - linear.expected)


def doubt_lines(names: list[str], doubts: list[str]) -> list[str]:
    """A phrase for each kind of doubt, with the parameters that it concerns."""
    lines = []
    for doubt, meaning in DOUBTS.items():
        if own := [name for name, each in zip(names, doubts, strict=True) if each == doubt]:
            more = f" and {len(own) - _MOST_NAMED} more" if len(own) > _MOST_NAMED else ""
            lines.append(f"for {', '.join(own[:_MOST_NAMED])}{more}, {meaning}")
    return lines
