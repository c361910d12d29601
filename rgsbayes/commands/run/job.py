"""The course of one posterior: search, check the simulator, sample, check again.

A :class:`Job` is all the state that a checkpoint needs. It knows nothing of files.
"""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from rgsbayes.commands.run.samplers import budget_of, sampler_of
from rgsbayes.config.run import Run
from rgsbayes.errors import InputError
from rgsbayes.inference.correction import Correction
from rgsbayes.inference.parallel.workers import Workers, open_workers
from rgsbayes.inference.posterior import Posterior
from rgsbayes.inference.priors import has_latents
from rgsbayes.inference.samplers.base import Sampler, State
from rgsbayes.inference.samplers.registry import sampler_named
from rgsbayes.inference.search.best_fit import simplex_from_priors
from rgsbayes.inference.search.modes import laplace_covariance, nearest_mode
from rgsbayes.inference.search.starts import Search, search, search_near
from rgsbayes.inference.simulator_error import (
    LOG_LIKELIHOOD_LIMIT,
    SHIFT_LIMIT_SIGMA,
    SimulatorError,
    measure_simulator_error,
)
from rgsbayes.inference.space import from_scores, log_likelihoods, to_scores
from rgsbayes.likelihood.budget.marginal import MarginalLikelihood, marginalised
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.likelihood.problem import Problem
from rgsbayes.numerics import streams

_PHOTON_FACTOR = 4
_MOST_REFINEMENTS = 2
_PROBES = 32


@dataclass(frozen=True)
class Outcome:
    """The end of a job. ``likelihood`` is the one that was sampled."""

    posterior: Posterior
    likelihood: JointLikelihood
    best: np.ndarray
    simulator_error: SimulatorError
    #: What the tallies add to the error of ln Z.
    evidence_error: float = 0.0
    #: The mode of each pooled draw, once that is known.
    modes: np.ndarray | None = None


class Keeper(Protocol):
    """Whatever keeps a job's files."""

    def pause(self, milestone: bool) -> None:
        """Called wherever the job's state would continue identically."""

    def set_aside(self) -> Path | None:
        """Keep the files so far out of harm's way, and say where."""


@dataclass
class Job:
    photons: int
    refinements: int = 0
    correction: Correction | None = None
    found: Search | None = None
    sampler: Sampler | None = None
    other_evaluations: int = 0  # all but the present sampler's
    seconds: float = 0.0
    notes: list[str] = field(default_factory=list)
    #: What fixes a `MarginalLikelihood`: its ``anchor``, ``steps`` and ``along``.
    anchor: tuple[np.ndarray, int, np.ndarray | float] | None = None
    #: Whether the simulator's error has been measured on the present sampler's first draws.
    has_tried_tally: bool = True

    def state(self) -> State:
        return {
            "photons": self.photons,
            "refinements": self.refinements,
            "correction": self.correction and asdict(self.correction),
            "search": self.found and asdict(self.found),
            "sampler": self.sampler and self.sampler.state(),
            "other_evaluations": self.other_evaluations,
            "seconds": self.seconds,
            "notes": self.notes,
            "anchor": self.anchor,
            "has_tried_tally": self.has_tried_tally,
        }

    @classmethod
    def from_state(cls, state: State, run: Run) -> "Job":
        kind, parameters = sampler_named(sampler_of(run)), run.parameters.free
        return cls(
            state["photons"],
            state["refinements"],
            state["correction"] and Correction(**state["correction"]),
            state["search"] and Search.from_fields(state["search"]),
            state["sampler"] and kind.from_state(parameters, state["sampler"]),
            state["other_evaluations"],
            state["seconds"],
            state["notes"],
            state.get("anchor"),
            state.get("has_tried_tally", True),
        )

    @property
    def evaluations(self) -> int:
        return self.other_evaluations + (self.sampler.evaluations if self.sampler else 0)

    def progress(self) -> tuple[float, str]:
        """Roughly how many evaluations are left, and a line about the state."""
        if self.sampler is None:
            return np.inf, "tallying photons and finding the best fit"
        left, state = self.sampler.progress()
        return left, f"{self.evaluations:,} evaluations, {state}"

    def posterior(self) -> Posterior | None:
        """The draws so far. A pseudo-likelihood's carry its correction, and no evidence."""
        found = self.sampler.posterior() if self.sampler else None
        if found is None or self.correction is None:
            return found
        details: dict[str, Any] = {**found.details, "adjustment": self.correction.record}
        return replace(found, details=details, log_evidence=None)

    def complete(self, problem: Problem, workers: int | None, keeper: Keeper) -> Outcome:
        """Do what is left."""
        while True:
            plain = problem.likelihood(None, self.photons, self.refinements)
            # The check differs in all that is numerical: photons, cells and compression.
            check = problem.likelihood(_other_seed(problem), self.photons, self.refinements + 1)
            if not plain.parameters:
                return _without_parameters(problem, plain, check)
            is_untried = not plain.smooth and self.found is None
            if is_untried and (refusal := self._probe(problem, plain, check)):
                return refusal
            likelihood = self._as_sampled(problem, plain)
            peaks = self._abandon_if_changed(likelihood, keeper)
            if plain.needs_correction and self.correction is None:
                likelihood = self._corrected(problem, plain)
            if problem.marginalises and self.anchor is None:
                likelihood, peaks = self._marginalised(problem, plain, workers, peaks)
            with open_workers(likelihood, workers) as pool:
                if peaks:
                    self.found = search_near(pool, problem.run.sampler.seed, peaks)
                    self.other_evaluations += self.found.evaluations
                outcome = self._attempt(problem, pool, likelihood.on_tallies_of(check), keeper)
            if outcome is not None:
                return outcome
            keeper.pause(True)

    def _as_sampled(self, problem: Problem, plain: JointLikelihood) -> JointLikelihood:
        """With the correction or the terms that the job has found so far."""
        if self.anchor is not None:
            return MarginalLikelihood(plain, problem.budget(plain), *self.anchor)
        return plain.with_correction(self.correction) if self.correction else plain

    def _marginalised(
        self,
        problem: Problem,
        plain: JointLikelihood,
        workers: int | None,
        peaks: list[np.ndarray],
    ) -> tuple[MarginalLikelihood, list[np.ndarray]]:
        """Search without the terms, which is quicker, and anchor them at the highest peak."""
        budget, seed = problem.budget(plain), problem.run.sampler.seed
        with open_workers(plain, workers) as pool:
            found = search_near(pool, seed, peaks) if peaks else search(pool, seed)
        self.other_evaluations += found.evaluations
        self.notes += found.notes
        highest = found.peaks[0]
        likelihood = marginalised(plain, budget, from_scores(plain.parameters, highest.scores))
        self.anchor = likelihood.anchor, likelihood.steps, likelihood.along
        return likelihood, [peak.scores for peak in found.peaks]

    def _abandon_if_changed(self, likelihood: JointLikelihood, keeper: Keeper) -> list[np.ndarray]:
        """Drop draws that another release's ln L gave, and return any places to go on from."""
        if self.sampler is None or (earlier := self.sampler.posterior()) is None:
            return []
        now = log_likelihoods(likelihood, earlier.best_draw[None])[0]
        change = now - earlier.log_likelihood.max()
        if abs(change) <= LOG_LIKELIHOOD_LIMIT:
            return []
        places = [walkers[0] for walkers in self.sampler.walkers()]
        outcome = "began a new burn-in from its walkers" if places else "began again"
        if places and self.found:
            places += [peak.scores for peak in self.found.peaks]
        self.notes.append(
            f"The installed versions change ln L of the checkpoint's best draw by {change:.2g}, so "
            f"its draws were not used: the run {outcome}. The checkpoint is now in "
            f"{keeper.set_aside()}."
        )
        self.correction = self.anchor = self.found = self.sampler = None
        self.other_evaluations = 0
        return places

    def _corrected(self, problem: Problem, plain: JointLikelihood) -> JointLikelihood:
        """Correct a two-sample statistic, once. That then serves every set of photons."""
        likelihood = plain.corrected(problem.run.sampler.seed)
        self.correction = likelihood.correction
        assert self.correction is not None
        self.notes += [
            f"{problem.statistic} is a pseudo-likelihood. A bootstrap has calibrated its "
            "location and covariance (sampling.adjustment), and it gives no evidence.",
            *self.correction.notes,
        ]
        return likelihood

    def _probe(
        self, problem: Problem, likelihood: JointLikelihood, reseeded: JointLikelihood
    ) -> Outcome | None:
        """End the job if replayed photons are too noisy, which sampling would be slow to show."""
        parameters = likelihood.parameters
        generator = np.random.default_rng([problem.run.sampler.seed, streams.REPLAY_PROBE])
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
        self,
        problem: Problem,
        pool: Workers[JointLikelihood],
        reseeded: JointLikelihood,
        keeper: Keeper,
    ) -> Outcome | None:
        """Sample with the present tally, or give up on it for a larger one."""
        likelihood, settings = pool.held, problem.run.sampler
        if self.found is None:
            self.found = search(pool, settings.seed)
            self.other_evaluations += self.found.evaluations
            self.notes += self.found.notes
        if self.sampler is None:
            kind = sampler_named(sampler_of(problem.run))
            self.sampler = kind.start(likelihood.parameters, self.found, settings)
            self.has_tried_tally = False
        if not self.has_tried_tally:
            draws = _first_draws(pool, self.sampler, self.found, keeper)
            if self._refine(problem, self._measure(pool, reseeded, draws)):
                return None
            self.has_tried_tally = True
            keeper.pause(True)
        budget = budget_of(problem.run) - self.other_evaluations
        self.sampler.run(pool, budget, lambda: keeper.pause(False))
        keeper.pause(True)
        posterior = self.posterior()
        assert posterior is not None
        error = self._measure(pool, reseeded, posterior.pooled)
        if posterior.converged and self._refine(problem, error):
            return None
        if not error.acceptable:
            self.notes.append(
                f"{_describe(error, self.photons)} The posterior depends on the simulator's "
                "random numbers: raise likelihood.photons."
            )
        parameters = likelihood.parameters
        peak = nearest_mode(likelihood, to_scores(parameters, posterior.best_draw), as_fit=True)
        self.other_evaluations += peak.evaluations
        best = from_scores(parameters, peak.scores)
        return Outcome(posterior, likelihood, best, error, likelihood.level_error(reseeded, best))

    def _measure(
        self, pool: Workers[JointLikelihood], reseeded: JointLikelihood, draws: np.ndarray
    ) -> SimulatorError:
        error = measure_simulator_error(pool.held, reseeded, draws)
        self.other_evaluations += error.evaluations
        return error

    def _refine(self, problem: Problem, error: SimulatorError) -> bool:
        """Add photons and cells, if they are needed and the user has left their number to us."""
        is_fixed = problem.run.likelihood.photons is not None
        if error.acceptable or is_fixed or self.refinements == _MOST_REFINEMENTS:
            return False
        more = _PHOTON_FACTOR * self.photons
        self.notes.append(f"{_describe(error, self.photons)} The run went on with {more:,}.")
        self.other_evaluations, self.sampler = self.evaluations, None
        self.photons = more
        self.refinements += 1
        return True


def _first_draws(
    pool: Workers[JointLikelihood], sampler: Sampler, found: Search, keeper: Keeper
) -> np.ndarray:
    """The search's. Only trajectories find points on a field's ridge, so there they begin."""
    if not has_latents(pool.held.parameters):
        return from_scores(pool.held.parameters, found.walkers)
    sampler.run(pool, 0, lambda: keeper.pause(False))
    first = sampler.posterior()
    assert first is not None
    return first.pooled


def _without_parameters(
    problem: Problem, plain: JointLikelihood, check: JointLikelihood
) -> Outcome:
    """The evidence is the likelihood, and the posterior one point."""
    nothing, likelihood = np.empty(0), plain
    if problem.marginalises:
        likelihood = marginalised(plain, problem.budget(plain), nothing)
    height = likelihood.log_likelihood(nothing)
    if not np.isfinite(height):
        raise InputError("no parameter is free, and the model's likelihood is zero")
    point = Posterior((), np.empty((1, 1, 0)), np.full((1, 1), height), None, nothing, True, {})
    error = likelihood.level_error(likelihood.on_tallies_of(check), nothing)
    point = replace(point, log_evidence=(height, 0.0))
    return Outcome(point, likelihood, nothing, SimulatorError(0.0, 0.0, 0), error)


def _other_seed(problem: Problem) -> int:
    return problem.run.likelihood.seed ^ 0x5EED


def _describe(error: SimulatorError, photons: int) -> str:
    return (
        f"With {photons:,} photons the simulator's error was {error.log_likelihood:.2f} in ln L "
        f"and {error.worst_shift_sigma:.2f} σ in a parameter "
        f"(limits {LOG_LIKELIHOOD_LIMIT} and {SHIFT_LIMIT_SIGMA})."
    )
