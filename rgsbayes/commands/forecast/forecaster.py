"""The errors that a run's data would give at any exposure."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from rgsbayes.commands.common.optimum import find_best
from rgsbayes.commands.forecast.asked import LONGEST_S, SHORTEST_S
from rgsbayes.config.run import count_free
from rgsbayes.errors import InputError
from rgsbayes.inference.priors import has_latents, ordinary
from rgsbayes.likelihood.approximate.quadratic import Quadratic
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.likelihood.problem import Problem


class Forecaster:
    """An exposure is that of the first data set that grows. The others keep their ratio to it.

    Simulated data grow, and real data only if there are no others.
    """

    def __init__(self, problem: Problem) -> None:
        count_free(problem.run)
        #: Those whose errors are forecast.
        self.parameters = ordinary(problem.run.parameters.free)
        if not self.parameters:
            raise InputError(
                "only free-form gas is free, and `run` gives its errors, not a forecast"
            )
        if problem.run.likelihood.smoothing == "replay":
            raise InputError("a forecast needs derivatives: leave out likelihood.smoothing: replay")
        self.notes = list[str]()
        self.exposures_s = _growing_exposures_s(problem)
        self.reference_s = next(iter(self.exposures_s.values()))
        vector = self._vector(problem)
        self.values = problem.run.parameters.from_vector(vector)
        likelihood = problem.likelihood()
        if likelihood.needs_correction:
            likelihood = JointLikelihood(
                likelihood.source, problem.run.parameters, likelihood.models
            )
            self.notes.append(f"These are the errors of poisson, and not of {problem.statistic}.")
        terms = None
        if problem.run.uncertainties.mode != "none":
            terms = problem.budget(likelihood).terms(likelihood, self.values)
        else:
            self.notes.append("With uncertainties: none, the total error is the statistical one.")
        if problem.run.constraints:
            self.notes.append("The model's constraints are left out, and can only shrink errors.")
        self._quadratic = Quadratic(likelihood, vector, terms, self.exposures_s)

    def errors(self, exposure_s: float, is_total: bool) -> NDArray:
        found = self._quadratic.expected(exposure_s / self.reference_s, is_total)
        return found.sd[: len(self.parameters)]

    def doubts(self, exposure_s: float) -> list[str]:
        """Why each parameter's Gaussian approximation is poor, if it is."""
        times = exposure_s / self.reference_s
        return self._quadratic.doubts(self._quadratic.expected(times, False), times, False)

    def exposure_for(self, index: int, wanted: float, is_total: bool) -> float | None:
        """At which a parameter's error falls to this. None if it never does, and 0 if it has."""

        def excess(log_exposure: float) -> float:
            return math.log(self.errors(math.exp(log_exposure), is_total)[index] / wanted)

        ends = math.log(SHORTEST_S), math.log(LONGEST_S)
        if excess(ends[1]) > 0:
            return None
        return 0.0 if excess(ends[0]) <= 0 else math.exp(brentq(excess, *ends, xtol=1e-4))

    def _vector(self, problem: Problem) -> NDArray:
        """The free parameters' values; or, where there are none, the best fit."""
        parameters = problem.run.parameters
        if has_latents(parameters.free):
            self.notes.append(
                "Free-form gas has no values, so the forecast is at the data's best fit. "
                "It is only a rough guide, and `run` gives the errors of the gas itself."
            )
            return find_best(problem, "auto", problem.seed(None))[1].vector
        if parameters.without_value and problem.run.simulates:
            names = ", ".join(parameters.without_value)
            raise InputError(f"a forecast needs a 'value' for each of {names}")
        if parameters.without_value:
            self.notes.append("Some parameters have no 'value', so all are at the best fit.")
            return find_best(problem, "auto", problem.seed(None))[1].vector
        values = parameters.values()
        for each in parameters.free:
            if not each.prior.bounds[0] <= values[each.name] <= each.prior.bounds[1]:
                raise InputError(
                    f"the value of {each.name}, {values[each.name]:g}, lies outside its prior, "
                    f"{each.prior}, so there is no error to forecast"
                )
        return np.array([values[each.name] for each in parameters.free])


def _growing_exposures_s(problem: Problem) -> dict[str, float]:
    found = {}
    for name, settings in problem.run.data.items():
        if settings.is_simulated:
            found[name] = dict(settings.entries())["exposure"]
        elif not problem.run.simulates:
            found[name] = max((each.live_s or 0 for each in problem.data[name].claims), default=0)
    if unknown := [name for name, exposure_s in found.items() if not exposure_s]:
        raise InputError(
            f"data.{unknown[0]} has no exposure to scale. Add a data set with 'kind: simulated' "
            "for the observation that you propose"
        )
    return found  # type: ignore[return-value]
