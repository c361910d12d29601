"""Hamiltonian Monte Carlo on four groups of walkers, for the hundreds of latents of a field."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

import numpy as np

from rgsbayes.inference.diagnostics import pool_walkers
from rgsbayes.inference.hamiltonian.groups import GROUPS, WALKERS
from rgsbayes.inference.hamiltonian.trajectories import divergence_notes
from rgsbayes.inference.hamiltonian.warm_up import ROUGH_ROUNDS, WarmUp
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.posterior import Posterior
from rgsbayes.inference.priors import ordinary
from rgsbayes.inference.samplers.base import Options, Parameters, State
from rgsbayes.inference.samplers.chains import Diagnosis
from rgsbayes.inference.search.starts import Search, mass_shares
from rgsbayes.inference.space import from_scores, log_prior
from rgsbayes.notes import warning
from rgsbayes.numerics import streams

_BLOCK, _LEAST_KEPT = 8, 24  # trajectories; even
#: Beyond the limit, since limits and bands rest on the tails.
_WANTED_ESS = 800
#: A rival peak that is heavier is a warning.
_HEAVIEST_RIVAL = 0.02
#: A run stops early if it would need this many times its budget.
_HOPELESS = 3


@dataclass
class Hamiltonian:
    """Tuning is shared, and then fixed, so the groups are independent Markov chains."""

    parameters: Parameters
    warm_up: WarmUp
    #: The share of the posterior that Laplace's approximation gives to peaks that are not sampled.
    elsewhere: float
    #: Scores, ln posterior and outcomes by [group, trajectory, walker]: all, once it is tuned.
    kept: list[np.ndarray] | None = None
    #: The evaluations before the first trajectory that is kept, and the trajectories last checked.
    spent_tuning: int = 0
    checked: int = 0
    diagnosis: Diagnosis | None = None
    gave_up: bool = False

    @classmethod
    def start(cls, parameters: Parameters, found: Search, options: Options) -> Self:
        """The walkers start at the peak, and the first stand-in serves the points around it."""
        peak, count = found.peaks[0], len(ordinary(parameters))
        random = np.random.default_rng([options.seed, streams.STAND_IN])
        scores = np.tile(peak.scores, (GROUPS * WALKERS + 20 * count, 1))
        around = scores[GROUPS * WALKERS :, :count]
        around += (
            random.standard_normal(around.shape)
            @ np.linalg.cholesky(peak.covariance[:count, :count]).T
        )
        warm_up = WarmUp.begin(peak, scores, np.full(len(scores), peak.log_posterior), options.seed)
        return cls(parameters, warm_up, 1 - float(mass_shares(found.peaks)[0]))

    @staticmethod
    def default_budget(size: int) -> int:
        return 200_000 + 200 * size

    def state(self) -> State:
        state = {each.name: getattr(self, each.name) for each in fields(self)[1:]}
        return state | {"warm_up": asdict(self.warm_up)}

    @classmethod
    def from_state(cls, parameters: Parameters, state: State) -> Self:
        diagnosis = state["diagnosis"] and Diagnosis(*state["diagnosis"])
        parts: State = {"warm_up": WarmUp.from_fields(state["warm_up"]), "diagnosis": diagnosis}
        return cls(parameters, **state | parts)

    def walkers(self) -> list[np.ndarray]:
        return list(self.warm_up.groups.scores)

    @property
    def evaluations(self) -> int:
        return self.warm_up.groups.evaluations

    def run(self, workers: Workers[Any], budget: int, pause: Callable[[], None]) -> None:
        """Whatever the budget, it goes on until it has some draws."""
        while self._fraction < 1 and (self.evaluations < budget or self.kept is None):
            self.gave_up = self.evaluations > budget / 4 and self._left > _HOPELESS * max(budget, 0)
            if self.gave_up:
                return
            if self.warm_up.is_done:
                self._sample(workers)
            else:
                done = self.warm_up.step(workers)
                self.kept = list(done[:3]) if self.warm_up.rounds > ROUGH_ROUNDS else None
                self.spent_tuning = self.evaluations
            pause()

    def progress(self) -> tuple[float, str]:
        if (found := self.diagnosis) is None:
            usual = 200 * GROUPS * WALKERS
            return usual, "sampling" if self.warm_up.is_done else "tuning trajectories"
        return self._left, f"R-hat {found.r_hat.max():.3f}, ESS {found.ess.min():.0f}"

    def posterior(self) -> Posterior | None:
        """Each latent has the R-hat and ESS of the amount in its place."""
        if self.kept is None:
            return None
        scores, heights, outcomes = (each[:, : self.checked or None] for each in self.kept)
        vectors, size, groups = (
            from_scores(self.parameters, scores),
            scores.shape[3],
            self.warm_up.groups,
        )
        found = self.diagnosis or Diagnosis.of(vectors, np.empty(0))
        acceptance, _, divergent = outcomes.mean(axis=(0, 1, 2))
        details = {
            "ensembles": GROUPS,
            "walkers": WALKERS,
            "kept_steps": scores.shape[1],
            "acceptance": acceptance,
            "divergences": round(divergent * heights.size),
            "step_size": groups.tuning.step,
            "gradients": groups.gradients,
            "exact_gradients": groups.stand_in is None,
            "worst_r_hat": found.r_hat.max(),
            "least_ess": found.ess.min(),
            "least_ess_tail": found.tail_ess.min(),
        }
        return Posterior(
            self.parameters,
            pool_walkers(vectors),
            pool_walkers(heights - log_prior(scores)),
            found.r_hat[:size],
            found.ess[:size],
            self.diagnosis is not None and found.has_converged,
            details,
            tuple(self._notes(divergent)),
            tail_ess=found.tail_ess[:size],
        )

    @property
    def _fraction(self) -> float:
        return self.diagnosis.fraction(_WANTED_ESS) if self.diagnosis else 0.0

    @property
    def _left(self) -> float:
        if self.diagnosis is None:
            return 0.0
        return (self.evaluations - self.spent_tuning) * (1 / max(self._fraction, 1e-3) - 1)

    def _sample(self, workers: Workers[Any]) -> None:
        groups, is_first = self.warm_up.groups, self.evaluations == self.spent_tuning
        new = list(groups.walk(workers, _BLOCK)[:3])
        if self.kept and not is_first:
            new = [np.concatenate(pair, axis=1) for pair in zip(self.kept, new, strict=True)]
        self.kept = new
        if (length := new[0].shape[1]) >= max(1.15 * self.checked, _LEAST_KEPT):
            self.checked = length
            self.diagnosis = Diagnosis.of(self._watched(workers.held, *new[:2]), np.empty(0))

    def _watched(self, likelihood: Any, scores: np.ndarray, heights: np.ndarray) -> np.ndarray:
        """All that a result reports: parameters, amounts, their sums, and ln L."""
        vectors, count = from_scores(self.parameters, scores), len(ordinary(self.parameters))
        amounts = likelihood.field.amounts(vectors[..., count:])
        sums = amounts @ likelihood.reported(vectors[0, -1, 0]).T
        of_data = (heights - log_prior(scores))[..., None]
        return np.concatenate([vectors[..., :count], amounts, sums, of_data], axis=-1)

    def _notes(self, divergent: float) -> list[str]:
        notes: list[str] = []
        if self.gave_up:
            notes.append(
                "The run stopped early: its trajectories move too slowly to converge within its "
                "limit. Use a smaller grid, fix parameters that the data do not limit, or raise "
                "sampler.max_evaluations."
            )
        notes += divergence_notes(divergent, "A smaller prior.scatter makes it easier.")
        if self.elsewhere > _HEAVIEST_RIVAL:
            notes.append(
                warning(
                    f"Only the highest peak was sampled. Others hold roughly {self.elsewhere:.0%} "
                    "of the posterior: `fit` lists them, and narrower priors choose one."
                )
            )
        return notes
