"""Bootstrap errors and goodness of fit (section 6.2 of the paper)."""

from typing import Any

import numpy as np

from rgsbayes.commands.common.optimum import check_can_fit, find_best, fit_notes, for_fitting
from rgsbayes.commands.replicates.runner import ReplicateFailed
from rgsbayes.errors import InputError
from rgsbayes.inference.priors import has_latents
from rgsbayes.inference.search.best_fit import nearest_fit
from rgsbayes.likelihood.budget.marginal import MarginalLikelihood
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.store.replicates import Record
from rgsbayes.statistics.base import Statistic
from rgsbayes.statistics.goodness import coarse_bins, grouped_chi2

METHODS = ("simulate", "resample")
#: A bin of net counts or fluxes weighs as this many events when bins are grouped.
_EVENTS_PER_MEASUREMENT = 10.0


class Bootstrap:
    """Refits of data simulated from the best fit, or of the events resampled.

    The distribution of the goodness of fit always comes from simulated data, since resampled
    events carry whatever misfit the real ones have.
    """

    kind = "bootstrap"

    def __init__(self, problem: Problem, seed: int, method: str) -> None:
        check_can_fit(problem)
        if has_latents(problem.run.parameters.free):
            raise InputError(
                "the best fit of free-form gas leans on its prior, so the scatter of refits is no "
                "error. Use `run`, and `calibrate` to test its intervals."
            )
        if method not in METHODS:
            raise InputError(f"there is no method '{method}'. Choose from {', '.join(METHODS)}")
        for name, data in problem.data.items():
            if method == "resample" and not data.statistic.is_counts:
                raise InputError(
                    f"data.{name} holds net counts or fluxes, so it has no events to resample. "
                    "Use the method 'simulate'."
                )
        self.problem, self._resamples = problem, method == "resample"
        self.options: dict[str, Any] = {"seed": seed, "method": method}

    def prepare(self) -> Record:
        likelihood, best = find_best(self.problem, "auto", self.options["seed"])
        self._likelihood, self._best = likelihood, best.vector
        self._expected = likelihood.expected(best.vector)
        self._groups = self._coarse_bins()
        chi2 = self._chi2(likelihood, best.vector)
        return {
            "best": best.vector.tolist(),
            "goodness": {"chi2": chi2, "bins": int(self._groups.max()) + 1},
            # Resampling doubles the scatter about the model, and with it the bias of χ².
            "recentre": self._resamples and "chi2" in self.problem.statistic,
            "notes": fit_notes(self.problem, likelihood, best),
        }

    def replicate(self, seed: int) -> Record:
        generator, statistics = np.random.default_rng(seed), self._likelihood.statistics
        simulated = {
            name: each.simulated(self._expected[name], generator)
            for name, each in statistics.items()
        }
        best, chi2 = self._refit(simulated, seed, generator, is_simulated=True)
        if self._resamples:
            # Events are drawn with replacement, a Poisson number of them so that the total varies.
            resampled = {
                name: each.of_counts(generator.poisson(each.observed))
                for name, each in statistics.items()
            }
            best, _ = self._refit(resampled, seed, generator, is_simulated=False)
        return {"best": best.tolist(), "chi2": chi2}

    def _refit(
        self,
        statistics: dict[str, Statistic],
        seed: int,
        generator: np.random.Generator,
        is_simulated: bool,
    ) -> tuple[np.ndarray, float]:
        """What we know of each term is data too, so the mean of its prior is drawn anew."""
        fitted, likelihood = self._likelihood, self._likelihood
        if isinstance(fitted, MarginalLikelihood):
            centres = generator.standard_normal(len(fitted.terms))
            if is_simulated:
                centres += fitted.solution(fitted.parameter_set.from_vector(self._best)).values
            likelihood = fitted.with_data(statistics, centres)
        else:
            likelihood = for_fitting(fitted.with_data(statistics), seed, self._best)
        found = nearest_fit(likelihood, self._best)
        if not found.converged:
            raise ReplicateFailed("the refit did not converge")
        return found.vector, self._chi2(likelihood, found.vector)

    def _chi2(self, likelihood: JointLikelihood, vector: np.ndarray) -> float:
        return grouped_chi2(self._groups, *likelihood.misfit(vector)) + likelihood.term_chi2(vector)

    def _coarse_bins(self) -> np.ndarray:
        """Groups along each spectrum, of equal expected counts."""
        series, weights = [], []
        for index, (name, data) in enumerate(self.problem.data.items()):
            variance = data.statistic.variance(self._expected[name])
            is_counts = data.statistic.is_counts
            weights.append(variance if is_counts else np.full(data.size, _EVENTS_PER_MEASUREMENT))
            for region in range(len(variance) // data.size):  # a background region comes second
                series.append(np.column_stack(np.broadcast_arrays(index, region, data.series())))
        labels = np.unique(np.concatenate(series), axis=0, return_inverse=True)[1].ravel()
        return coarse_bins(labels, np.concatenate(weights))
