"""The course of one posterior: search, check the simulator, sample, check again.

A :class:`Job` is all the state that a checkpoint needs. It knows nothing of files.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rgsbayes.errors import InputError
from rgsbayes.inference.adjustment import Adjustment
from rgsbayes.inference.likelihood import is_smooth
from rgsbayes.inference.minimise import simplex_from_priors
from rgsbayes.inference.optimise import best_fit, laplace_covariance
from rgsbayes.inference.posterior import Posterior, Sampler
from rgsbayes.inference.search import Search, search
from rgsbayes.inference.simulator_error import (
    LOG_LIKELIHOOD_LIMIT,
    SHIFT_LIMIT_SIGMA,
    SimulatorError,
    measure_simulator_error,
)
from rgsbayes.inference.space import from_scores, log_likelihoods, to_scores
from rgsbayes.inference.workers import Workers, open_workers
from rgsbayes.workflow.problem import Problem
from rgsbayes.workflow.samplers import budget_of, make_sampler

_PHOTON_FACTOR = 4
_MOST_REFINEMENTS = 2
_PROBES = 32


@dataclass(frozen=True)
class Outcome:
    """The end of a job. ``likelihood`` is the one that was sampled."""

    posterior: Posterior
    likelihood: Any
    best: np.ndarray
    simulator_error: SimulatorError


@dataclass
class Job:
    photons: int
    refinements: int = 0
    adjustment: Adjustment | None = None
    found: Search | None = None
    sampler: Sampler | None = None
    other_evaluations: int = 0  # all but the present sampler's
    seconds: float = 0.0
    notes: list[str] = field(default_factory=list)
    is_upgraded: bool = False  # whether other versions of the code made the draws so far

    @property
    def evaluations(self) -> int:
        return self.other_evaluations + (self.sampler.evaluations if self.sampler else 0)

    def progress(self) -> tuple[float, str]:
        if self.sampler is None:
            return 0.0, "tallying photons and finding the best fit"
        fraction, state = self.sampler.progress()
        return fraction, f"{self.evaluations:,} evaluations, {state}"

    def complete(
        self, problem: Problem, workers: int | None, pause: Callable[[bool], None]
    ) -> Outcome:
        """Do what is left. ``pause(milestone)`` is called wherever a pickled copy could resume."""
        while True:
            likelihood = problem.likelihood(photons=self.photons)
            reseeded = problem.likelihood(_other_seed(problem), self.photons)
            is_untried = not is_smooth(likelihood) and self.found is None
            if is_untried and (refusal := self._probe(problem, likelihood, reseeded)):
                return refusal
            if hasattr(likelihood, "adjusted"):
                likelihood, reseeded = self._adjust(problem, likelihood, reseeded)
            with open_workers(likelihood, workers) as pool:
                outcome = self._attempt(problem, pool, reseeded, pause)
            if outcome is not None:
                return outcome
            pause(True)

    def _adjust(self, problem: Problem, likelihood: Any, reseeded: Any) -> tuple[Any, Any]:
        """Calibrate a two-sample statistic, once. It then serves every set of photons."""
        if self.adjustment is None:
            self.adjustment = likelihood.calibrated(problem.run.sampler.seed).adjustment
            self.notes += [
                f"{problem.statistic} is a pseudo-likelihood. A bootstrap has calibrated its "
                "location and covariance (sampling.adjustment), and it gives no evidence.",
                *self.adjustment.notes,
            ]
        return likelihood.adjusted(self.adjustment), reseeded.adjusted(self.adjustment)

    def _probe(self, problem: Problem, likelihood: Any, reseeded: Any) -> Outcome | None:
        """End the job if replayed photons are too noisy, which sampling would be slow to show."""
        parameters = likelihood.parameters
        generator = np.random.default_rng([problem.run.sampler.seed, 7])
        with open_workers(likelihood, 1) as pool:
            best = simplex_from_priors(likelihood, generator, 100 + 50 * len(parameters))
            centre = to_scores(parameters, best.vector)
            scores = generator.multivariate_normal(
                centre, laplace_covariance(likelihood, centre), _PROBES
            )
            draws = from_scores(parameters, scores)
            error = self._measure(pool, reseeded, draws)
        self.other_evaluations += best.evaluations
        if error.acceptable:
            return None
        self.notes.append(
            f"{_describe(error, self.photons)} With smoothing: replay that is too noisy to sample, "
            "so nothing was sampled. The draws only probed the noise around a rough fit: they are "
            "no estimate, and their spread is no error. Use smoothing: tally, or more photons."
        )
        heights, no_samples = log_likelihoods(likelihood, draws), np.zeros(len(parameters))
        probes = Posterior(parameters, draws[None], heights[None], None, no_samples, False, {})
        return Outcome(probes, likelihood, best.vector, error)

    def _attempt(
        self, problem: Problem, pool: Workers, reseeded: Any, pause: Callable[[bool], None]
    ) -> Outcome | None:
        """Sample with the present tally, or give up on it for a larger one."""
        likelihood, settings = pool.likelihood, problem.run.sampler
        if self.found is None:
            self.found = search(pool, settings.seed)
            self.other_evaluations += self.found.evaluations
            self.notes += self.found.notes
        if self.sampler is None:
            draws = from_scores(likelihood.parameters, self.found.walkers)
            if self._refine(problem, self._measure(pool, reseeded, draws)):
                return None
            self.sampler = make_sampler(settings, likelihood.parameters, self.found)
            if self.adjustment:
                self.sampler = _PseudoSampler(self.sampler, self.adjustment.record)
            pause(True)
        elif self.is_upgraded:
            _check_unchanged(likelihood, self.sampler.posterior())
        budget = budget_of(settings, len(likelihood.parameters)) - self.other_evaluations
        self.sampler.run(pool, budget, lambda: pause(False))
        pause(True)
        posterior = self.sampler.posterior()
        assert posterior is not None
        error = self._measure(pool, reseeded, posterior.pooled)
        if posterior.converged and self._refine(problem, error):
            return None
        if not error.acceptable:
            self.notes.append(
                f"{_describe(error, self.photons)} The posterior depends on the simulator's "
                "random numbers: raise likelihood.photons."
            )
        best, cost = best_fit(likelihood, posterior.best_draw)
        self.other_evaluations += cost
        return Outcome(posterior, likelihood, best, error)

    def _measure(self, pool: Workers, reseeded: Any, draws: np.ndarray) -> SimulatorError:
        error = measure_simulator_error(pool.likelihood, reseeded, draws)
        self.other_evaluations += error.evaluations
        return error

    def _refine(self, problem: Problem, error: SimulatorError) -> bool:
        """Add photons, if they are needed and the user has left their number to us."""
        is_fixed = problem.run.likelihood.photons is not None
        if error.acceptable or is_fixed or self.refinements == _MOST_REFINEMENTS:
            return False
        more = _PHOTON_FACTOR * self.photons
        self.notes.append(f"{_describe(error, self.photons)} The run went on with {more:,}.")
        self.other_evaluations, self.sampler = self.evaluations, None
        self.photons = more
        self.refinements += 1
        return True


@dataclass
class _PseudoSampler:
    """A sampler whose posterior carries the record of its adjustment, and no evidence."""

    sampler: Sampler
    record: Any

    @property
    def evaluations(self) -> int:
        return self.sampler.evaluations

    def run(self, workers: Workers, budget: int, pause: Callable[[], None]) -> None:
        self.sampler.run(workers, budget, pause)

    def progress(self) -> tuple[float, str]:
        return self.sampler.progress()

    def posterior(self) -> Posterior | None:
        if (found := self.sampler.posterior()) is None:
            return None
        return replace(
            found, details=found.details | {"adjustment": self.record}, log_evidence=None
        )


def _check_unchanged(likelihood: Any, earlier: Posterior | None) -> None:
    """Refuse to add draws of one likelihood to those of another."""
    if earlier is None:
        return
    now = log_likelihoods(likelihood, earlier.best_draw[None])[0]
    if not abs(change := now - earlier.log_likelihood.max()) <= LOG_LIKELIHOOD_LIMIT:
        raise InputError(
            f"the installed versions change ln L of the checkpoint's best draw by {change:.2g}, "
            "so its draws cannot be continued. Go back to the earlier versions, or give --force to "
            "set the checkpoint aside and start again."
        )


def _other_seed(problem: Problem) -> int:
    return problem.run.likelihood.seed ^ 0x5EED


def _describe(error: SimulatorError, photons: int) -> str:
    return (
        f"With {photons:,} photons the simulator's error was {error.log_likelihood:.2f} in ln L "
        f"and {error.worst_shift_sigma:.2f} σ in a parameter "
        f"(limits {LOG_LIKELIHOOD_LIMIT} and {SHIFT_LIMIT_SIGMA})."
    )
