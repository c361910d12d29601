"""emcee on four ensembles, with a proposal that a survey has learned, until they agree."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any, Self

import numpy as np

from rgsbayes.inference.diagnostics import ESS_LIMIT, pool_walkers
from rgsbayes.inference.evidence import bridged
from rgsbayes.inference.hamiltonian.groups import GROUPS
from rgsbayes.inference.hamiltonian.slight_peaks import without_slight_peaks
from rgsbayes.inference.hamiltonian.trajectories import Steering, divergence_notes
from rgsbayes.inference.hamiltonian.warm_up import WarmUp
from rgsbayes.inference.likelihood import Likelihood, is_expandable
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.posterior import Posterior
from rgsbayes.inference.samplers.base import Options, Parameters, State
from rgsbayes.inference.samplers.chains import Diagnosis
from rgsbayes.inference.samplers.ensemble import Ensemble
from rgsbayes.inference.samplers.survey import Survey
from rgsbayes.inference.search.starts import Search, mass_shares
from rgsbayes.inference.space import from_scores, log_posteriors, log_prior
from rgsbayes.numerics import streams
from rgsbayes.statistics.weights import resampled

#: Each group that has tuned trajectories begins an ensemble.
ENSEMBLES = GROUPS
_BLOCK = 4  # steps between pauses; even
_LEAST_KEPT = 16
#: Where proposals are good, an ESS beyond the limit is cheap, and fixes a median to 0.03 σ.
#: The second figure holds once a run has taken many evaluations.
_WANTED_ESS, _ENOUGH_ESS, _MANY_EVALUATIONS = 1500, 1000, 40_000
#: Until a run has taken this many, that ESS is wanted of its heaviest mode alone.
_FEW_EVALUATIONS = 20_000
#: A long tail leaves an interval's width uncertain. Until a run has taken this many evaluations, it
#: goes on for that relative error, but not beyond this ESS.
_SPARE_EVALUATIONS, _WIDTH_ERROR, _MOST_ESS = 50_000, 0.027, 3000
#: The worst of many widths is further off, so a run of more parameters wants that ESS of them all.
_FEW_PARAMETERS, _LARGE_EVALUATIONS = 12, 100_000
#: Walkers that start as a sample are many, so that one that sticks does little harm.
_MANY_WALKERS, _FEW_WALKERS = 64, 16
#: A run stops early if, even after a new beginning, it would need this many times its budget.
_HOPELESS = 3
#: It does so too if long chains have no more than this many effective samples a walker.
_STUCK = 1.15
_MOST_GUIDED = 3  # beginnings
_LARGEST_EVIDENCE_ERROR = 0.5
_FIRST_ENDS, _TRAJECTORIES_A_SAMPLE = 800, 2
#: Trajectories are tuned again if an effective sample takes a walker more steps than this.
_LONGEST_MEMORY = 25


class Mcmc:
    """The ensembles, and the rules for beginning them anew and for stopping.

    The proposal changes only when the chains begin anew, so they are ordinary Markov chains.
    """

    def __init__(self, parameters: Parameters, survey: Survey) -> None:
        self.parameters, self.survey = parameters, survey
        self.ensembles: list[Ensemble] = []
        #: Whether the walkers started as a sample. If not, they are few, and need a burn-in.
        self._is_guided = True
        self._burn_in = self._checked = 0  # in steps
        self._beginnings = self._abandoned = 0  # the latter in evaluations
        self._diagnosis: Diagnosis | None = None
        self._gave_up = False
        #: If the proposals have failed, and trajectories take their place.
        self._warm_up: WarmUp | None = None

    @classmethod
    def start(cls, parameters: Parameters, found: Search, options: Options) -> Self:
        return cls(parameters, Survey.begin(found, options.seed))

    @staticmethod
    def default_budget(size: int) -> int:
        return max(100_000, 40_000 * size)

    def state(self) -> State:
        return {
            "survey": self.survey.state(),
            "ensembles": [ensemble.state() for ensemble in self.ensembles],
            "diagnosis": self._diagnosis,
            "warm_up": self._warm_up and asdict(self._warm_up),
        } | {key: getattr(self, f"_{key}") for key in _COUNTERS}

    @classmethod
    def from_state(cls, parameters: Parameters, state: State) -> Self:
        self = cls(parameters, Survey.from_state(state["survey"]))
        self.ensembles = [Ensemble.from_state(each) for each in state["ensembles"]]
        self._diagnosis = state["diagnosis"] and Diagnosis(*state["diagnosis"])
        if warm_up := state.get("warm_up"):
            self._warm_up = WarmUp.from_fields(warm_up)
        for key in _COUNTERS:
            setattr(self, f"_{key}", state[key])
        return self

    def walkers(self) -> list[np.ndarray]:
        return [ensemble.walkers.coords for ensemble in self.ensembles]

    @property
    def evaluations(self) -> int:
        tuning = self._warm_up.groups.evaluations if self._warm_up else 0
        return self.survey.evaluations + tuning + self._abandoned + self._in_chains

    def run(self, workers: Workers[Any], budget: int, pause: Callable[[], None]) -> None:
        evaluate = partial(workers.by_rows, log_posteriors, jobs=ENSEMBLES)

        def advance(ensemble: Ensemble) -> None:
            groups = self._warm_up and self._warm_up.groups
            steering = Steering.by(groups.stand_in, workers.held, groups.tuning) if groups else None
            ensemble.advance(evaluate, _BLOCK, self.survey.proposal, self._is_guided, steering)

        while self._fraction(self._wanted_ess) < 1 or self._checked != self._steps:
            if self.evaluations >= budget and (self.survey.pool.counts or self._steps):
                return
            self._gave_up = self._is_hopeless(budget)
            if self._gave_up:
                return
            if self._warm_up and not self._warm_up.is_done:
                self._tune(workers, self._warm_up)
            elif self._is_slow():
                self._learn_again(workers)
            elif self._needs_trajectories(workers.held):
                self._turn_to_trajectories()
            elif not self.survey.is_done:
                self.survey.step(workers)
            elif not self.ensembles:
                self._begin(self._from_pool())
            else:
                workers.side_by_side(advance, self.ensembles)
                if self._steps >= max(1.1 * self._checked, self._burn_in + _LEAST_KEPT):
                    self._checked, self._diagnosis = self._steps, self._diagnose(self._burn_in)
            pause()

    def progress(self) -> tuple[float, str]:
        survey, found = self.survey, self._diagnosis
        usual = ENSEMBLES * _MANY_WALKERS * (_LEAST_KEPT + _BLOCK)
        if self._warm_up and not self._warm_up.is_done:
            return 3 * usual, "tuning trajectories"
        if not survey.is_done:
            left = max(survey.evaluations_left(), len(survey.pending)) - len(survey.heights)
            return left + usual, f"learning the posterior's shape, ESS {survey.effective:.0f}"
        if found is None:
            return max(usual - self._in_chains, usual / 5), "sampling"
        state = f"R-hat {found.r_hat.max():.3f}, ESS {found.ess.min():.0f}"
        return self._left(self._wanted_ess), state

    def posterior(self) -> Posterior | None:
        if not self._steps:
            return self.survey.posterior(self.parameters)
        first = self._burn_in if self._steps > self._burn_in else 0
        scores, heights = self._kept(first)
        is_checked = self._diagnosis is not None and self._checked == self._steps
        found = self._diagnosis if self._diagnosis and is_checked else self._diagnose(first)
        converged = found.has_converged and self._steps >= self._burn_in + _LEAST_KEPT
        accepted, proposed = np.sum([(e.accepted, e.proposed) for e in self.ensembles], axis=0)
        diverged, paths = np.sum([(e.diverged, e.paths) for e in self.ensembles], axis=0)
        details = {
            "ensembles": len(self.ensembles),
            "walkers": scores.shape[2],
            "burn_in_steps": first,
            "kept_steps": scores.shape[1],
            "independence_acceptance": accepted / max(proposed, 1),
            "survey_evaluations": self.survey.evaluations,
            "beginnings": self._beginnings,
            "trajectories": self._warm_up is not None,
        } | ({"divergences": int(diverged), "paths": int(paths)} if paths else {})
        notes = divergence_notes(diverged / max(paths, 1), "Narrower priors make it easier.")
        return Posterior(
            self.parameters,
            pool_walkers(from_scores(self.parameters, scores)),
            pool_walkers(heights - log_prior(scores)),
            found.r_hat,
            found.ess,
            converged,
            details,
            notes + (() if converged else self._why_not(found)),
            self._evidence(scores, heights, found) if converged else None,
            found.tail_ess,
        )

    @property
    def _steps(self) -> int:
        return len(self.ensembles[0].chain) if self.ensembles else 0

    @property
    def _in_chains(self) -> int:
        return sum(ensemble.evaluations for ensemble in self.ensembles)

    @property
    def _has_long_moves(self) -> bool:
        return self._is_guided or self._warm_up is not None

    @property
    def _usual_ess(self) -> float:
        wanted = _WANTED_ESS if self.evaluations < _MANY_EVALUATIONS else _ENOUGH_ESS
        wanted *= min(
            1 / mass_shares(self.survey.peaks).max(),
            2 if self.evaluations < _FEW_EVALUATIONS else 1,
        )
        return wanted if self._has_long_moves else ESS_LIMIT

    @property
    def _wanted_ess(self) -> np.ndarray | float:
        is_large = len(self.parameters) > _FEW_PARAMETERS
        allowed = _LARGE_EVALUATIONS if is_large else _SPARE_EVALUATIONS
        if self._diagnosis is None or not self._has_long_moves or self.evaluations >= allowed:
            return self._usual_ess
        for_widths = np.inf if is_large else self._diagnosis.width_variance / _WIDTH_ERROR**2
        return np.clip(for_widths, self._usual_ess, _MOST_ESS)

    def _fraction(self, ess: np.ndarray | float) -> float:
        return self._diagnosis.fraction(ess) if self._diagnosis else 0.0

    def _left(self, ess: np.ndarray | float) -> float:
        """Evaluations, if the chains go on as they have."""
        kept = self._in_chains * (self._checked - self._burn_in) / self._steps
        return kept * (1 / max(self._fraction(ess), 1e-3) - 1)

    def _is_slow(self) -> bool:
        """Whether it would pay to learn from these steps, and begin the chains anew."""
        if self._diagnosis is None or self._checked != self._steps:
            return False
        if self._warm_up:
            least = min(self._diagnosis.ess.min(), self._diagnosis.tail_ess.min())
            is_trapped = least < ENSEMBLES * _FEW_WALKERS * self._steps / _LONGEST_MEMORY
            return is_trapped and self._steps > 4 * _LONGEST_MEMORY and self._warm_up.may_reopen
        if self._diagnosis.misses_a_part and self._is_guided and self._beginnings <= _MOST_GUIDED:
            return True
        has_had_time = self._in_chains >= (0.25 if self._is_guided else 0.4) * self.evaluations
        left = self._left(self._usual_ess)
        return has_had_time and left > max(2 * self._in_chains, 0.7 * self.evaluations)

    def _is_hopeless(self, budget: int) -> bool:
        has_tried_all = self._beginnings > 1 or self._warm_up is not None
        if self._diagnosis is None or not has_tried_all or self.evaluations < budget / 4:
            return False
        # Walkers that never move count as a sample each, which makes the estimate far too low.
        is_stuck = self._diagnosis.ess.min() < _STUCK * ENSEMBLES * _FEW_WALKERS
        if is_stuck and self._beginnings > 2 and self._in_chains > budget / 8:
            return True
        left = self._left(self._usual_ess)
        return self._in_chains > self.evaluations / 4 and left > _HOPELESS * budget

    def _learn_again(self, workers: Workers[Likelihood]) -> None:
        """If the survey's proposals have failed for good, the walkers go on without a guide."""
        scores, heights = self._kept(self._burn_in)
        trials, earlier, visited = self._trials(), self.ensembles, None
        self._abandoned += self._in_chains
        self.ensembles, self._diagnosis, self._checked = [], None, 0
        if self._warm_up:
            self._warm_up.reopen(scores, heights)
            return
        if not self._is_guided or self._beginnings > _MOST_GUIDED:
            visited = scores[heights > np.median(heights) - (10 + len(self.parameters))]
            visited = visited[:: 1 + len(visited) // 20_000]
        self.survey.learn_from(workers, trials[:, :-2], trials[:, -2], visited)
        if self.survey.is_done and is_expandable(workers.held):
            self._turn_to_trajectories()
        elif self.survey.is_done:
            self._begin([_without_strays(each, _FEW_WALKERS) for each in earlier], False)

    def _needs_trajectories(self, likelihood: Likelihood) -> bool:
        if self.ensembles or self._warm_up or not is_expandable(likelihood):
            return False
        return self.survey.is_failing or (self.survey.is_done and not self.survey.is_a_sample)

    def _turn_to_trajectories(self) -> None:
        """The survey's heaviest points are the first walkers, and teach the first stand-in."""
        survey = self.survey
        generator = np.random.default_rng([survey.seed, self._beginnings, streams.WALKERS])
        picked = survey.pool.heaviest(np.arange(len(survey.pool.heights)), _FIRST_ENDS, generator)
        points = survey.pool.scores[picked], survey.pool.heights[picked]
        self._warm_up = WarmUp.begin(survey.peaks[0], *points, survey.seed)
        survey.end()

    def _tune(self, workers: Workers[Any], warm_up: WarmUp) -> None:
        """After the last round, the proposal learns from its walkers, and they begin the chains."""
        done = warm_up.step(workers)
        if not warm_up.is_done:
            return
        heaviest = max(peak.log_mass for peak in self.survey.peaks)
        done, spent = without_slight_peaks(workers, done, heaviest)
        warm_up.groups.place(done.scores[:, -1], done.heights[:, -1])
        warm_up.groups.evaluations += spent
        visited = warm_up.ends[warm_up.end_heights > np.percentile(done.heights, 1)]
        self.survey.learn_from(
            workers, visited[:0], visited[:0, 0], visited, _TRAJECTORIES_A_SAMPLE
        )
        rows = [-1, done.scores.shape[1] // 2]
        pairs = zip(done.scores[:, rows], done.heights[:, rows], strict=True)
        self._begin([(np.vstack(scores), heights.ravel()) for scores, heights in pairs], False)

    def _from_pool(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each ensemble's walkers come from points of its own."""
        pool, starts = self.survey.pool, []
        generator = np.random.default_rng([self.survey.seed, self._beginnings, streams.WALKERS])
        for own in np.array_split(generator.permutation(len(pool.heights)), ENSEMBLES):
            if self.survey.is_a_sample:
                count = _MANY_WALKERS
                picked = own[resampled(pool.weights[own], count, generator.random())]
            else:
                picked = pool.heaviest(own, _FEW_WALKERS, generator)
            starts.append((pool.scores[picked], pool.heights[picked]))
        return starts

    def _begin(self, starts: list[tuple[np.ndarray, np.ndarray]], may_guide: bool = True) -> None:
        self._is_guided = may_guide and self.survey.is_a_sample
        self._burn_in = _BLOCK * (1 if self._has_long_moves else 8 + 2 * len(self.parameters))
        self._beginnings += 1
        self.ensembles = [
            Ensemble(*start, [self.survey.seed, self._beginnings, index, streams.ENSEMBLE])
            for index, start in enumerate(starts)
        ]

    def _kept(self, first: int) -> tuple[np.ndarray, np.ndarray]:
        """Scores and ln posterior, by ensemble, step and walker."""
        scores = np.array([ensemble.chain[first:] for ensemble in self.ensembles])
        return scores, np.array([ensemble.log_posterior[first:] for ensemble in self.ensembles])

    def _trials(self) -> np.ndarray:
        return np.vstack([ensemble.trials for ensemble in self.ensembles])

    def _diagnose(self, first: int) -> Diagnosis:
        heights, log_densities = self._trials()[:, -2:].T
        log_weights = heights - log_densities if self._is_guided else heights[:0]
        return Diagnosis.of(from_scores(self.parameters, self._kept(first)[0]), log_weights)

    def _evidence(
        self, scores: np.ndarray, heights: np.ndarray, found: Diagnosis
    ) -> tuple[float, float] | None:
        trials, stride = self._trials(), 1 + heights.size // 20_000
        if not np.isfinite(trials[:, -2]).any():
            return None
        scores, heights = (np.hstack(list(each[:, ::stride])) for each in (scores, heights))
        log_densities = self.survey.proposal.log_density(np.vstack(list(scores)))
        of_chain = heights - log_densities.reshape(heights.shape)
        value, error = bridged(of_chain, trials[:, -2] - trials[:, -1], float(np.median(found.ess)))
        normalised = value - len(self.parameters) / 2 * np.log(2 * np.pi)
        return (normalised, error) if error < _LARGEST_EVIDENCE_ERROR else None

    def _why_not(self, found: Diagnosis) -> tuple[str, ...]:
        slowest = self.parameters[found.by_parameter(ESS_LIMIT).argmin()].name
        if self._gave_up:
            return (
                f"The run stopped early: after {self._beginnings} beginnings its walkers still "
                f"move too slowly to converge within its limit. The slowest parameter is "
                f"{slowest}. Fix or narrow those that the data do not limit, or raise "
                "sampler.max_evaluations.",
            )
        if found.misses_a_part:
            share = f"{found.unreached:.0%}"
            return (f"About {share} of the posterior lies where the chains have hardly been.",)
        return (f"The slowest parameter is {slowest}.",)


_COUNTERS = ("is_guided", "burn_in", "checked", "beginnings", "abandoned")


def _without_strays(ensemble: Ensemble, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Some walkers. Any that lie far below the rest are replaced by earlier places of others."""
    late = slice(len(ensemble.chain) // 2, None)
    scores, heights = (
        np.vstack(list(ensemble.chain[late][::-1])),
        ensemble.log_posterior[late][::-1].ravel(),
    )
    good = np.flatnonzero(heights > np.median(heights) - (10 + scores.shape[1]))[:count]
    return scores[good], heights[good]
