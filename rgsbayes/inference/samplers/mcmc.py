"""emcee on independent ensembles, with automatic burn-in, until they agree."""

from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np

from rgsbayes.inference.diagnostics import (
    ESS_LIMIT,
    R_HAT_LIMIT,
    effective_size,
    pool_walkers,
    r_hat,
)
from rgsbayes.inference.likelihood import Likelihood
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.posterior import Posterior
from rgsbayes.inference.priors import FreeParameter
from rgsbayes.inference.samplers.base import Options, Parameters, State
from rgsbayes.inference.samplers.ensemble import Ensemble
from rgsbayes.inference.search.starts import Search
from rgsbayes.inference.space import from_scores, log_posteriors, log_prior
from rgsbayes.numerics import streams

BLOCK = 16  # steps between pauses; even
_LEAST_BURN_IN = 2  # blocks
_MOST_BURN_IN = 16
_LEAST_KEPT = 3
_MOVES_IN_BURN_IN = 12  # a walker, on average


class Mcmc:
    """The ensembles, and the rules for ending burn-in and for stopping.

    Proposals are refitted only during burn-in, so the kept steps are ordinary Markov chains.
    """

    def __init__(self, parameters: tuple[FreeParameter, ...], found: Search, seed: int) -> None:
        self.parameters = parameters
        self.ensembles = [
            Ensemble(start, np.random.SeedSequence([seed, index, streams.ENSEMBLE]))
            for index, start in enumerate(found.starts)
        ]
        self._burn_in: int | None = None  # steps, once it is over
        self._burn_in_began = 0
        self._checked = 0  # steps at the last check
        self._r_hat = np.full(len(parameters), np.inf)
        self._ess = np.zeros(len(parameters))

    @classmethod
    def start(cls, parameters: Parameters, found: Search, options: Options) -> Self:
        return cls(parameters, found, options.seed)

    @staticmethod
    def default_budget(size: int) -> int:
        return max(100_000, 40_000 * size)

    def state(self) -> State:
        return {
            "ensembles": [ensemble.state() for ensemble in self.ensembles],
            "burn_in": self._burn_in,
            "burn_in_began": self._burn_in_began,
            "checked": self._checked,
            "r_hat": self._r_hat,
            "ess": self._ess,
        }

    @classmethod
    def from_state(cls, parameters: Parameters, state: State) -> Self:
        self = cls.__new__(cls)
        self.parameters = parameters
        self.ensembles = [Ensemble.from_state(each) for each in state["ensembles"]]
        self._burn_in, self._burn_in_began = state["burn_in"], state["burn_in_began"]
        self._checked, self._r_hat, self._ess = state["checked"], state["r_hat"], state["ess"]
        return self

    def walkers(self) -> list[np.ndarray]:
        return [ensemble.walkers.coords for ensemble in self.ensembles]

    @property
    def evaluations(self) -> int:
        return sum(ensemble.evaluations for ensemble in self.ensembles)

    @property
    def _steps(self) -> int:
        return len(self.ensembles[0].chain)

    @property
    def _converged(self) -> bool:
        return bool(self._r_hat.max() <= R_HAT_LIMIT and self._ess.min() >= ESS_LIMIT)

    def run(self, workers: Workers[Likelihood], budget: int, pause: Callable[[], None]) -> None:
        evaluate = partial(_evaluate, workers, -(-workers.count // len(self.ensembles)))
        while not self._converged and (self.evaluations < budget or not self._steps):
            workers.side_by_side(lambda each: each.advance(evaluate, BLOCK), self.ensembles)
            if self._burn_in is None:
                self._adapt()
            elif self._steps >= max(1.05 * self._checked, self._burn_in + _LEAST_KEPT * BLOCK):
                self._check(self._burn_in, budget)
            pause()

    def _adapt(self) -> None:
        """End burn-in once walkers have moved often and ln posterior has stopped rising."""
        for ensemble in self.ensembles:
            ensemble.adapt()
        blocks = (self._steps - self._burn_in_began) // BLOCK
        if blocks < _LEAST_BURN_IN:
            return
        heights = np.array([each.log_posterior[self._burn_in_began :] for each in self.ensembles])
        moves = np.count_nonzero(np.diff(heights, axis=1), axis=1).mean()
        rise = np.median(heights[:, -BLOCK:]) - np.median(heights[:, -2 * BLOCK : -BLOCK])
        size = len(self.parameters)
        settled = moves >= _MOVES_IN_BURN_IN + size and rise < 0.25 * np.sqrt(size)
        if settled or blocks >= _MOST_BURN_IN:
            self._burn_in = self._steps

    def _check(self, burn_in: int, budget: int) -> None:
        self._checked = self._steps
        self._r_hat, self._ess = _diagnose(self._values(burn_in))
        # Far from the goal after a long time: learn from these steps and begin the chains anew.
        slow = self._steps >= 3 * burn_in and self._fraction_done() < 0.3
        if slow and self.evaluations < budget / 3:
            self._burn_in, self._burn_in_began = None, self._steps
            for ensemble in self.ensembles:
                ensemble.adapt()

    def _fraction_done(self) -> float:
        """R-hat - 1 falls, and ESS rises, in proportion to the length of the chains."""
        excess = max(self._r_hat.max(), R_HAT_LIMIT) - 1
        return float(min((R_HAT_LIMIT - 1) / excess, self._ess.min() / ESS_LIMIT))

    def _scores(self, first: int) -> np.ndarray:
        return np.array([ensemble.chain[first:] for ensemble in self.ensembles])

    def _values(self, first: int) -> np.ndarray:
        return from_scores(self.parameters, self._scores(first))

    def progress(self) -> tuple[float, str]:
        if self._burn_in is None or self._checked <= self._burn_in:
            return 0.0, "burn-in" if self._burn_in is None else "sampling"
        return self._fraction_done(), f"R-hat {self._r_hat.max():.3f}, ESS {self._ess.min():.0f}"

    def posterior(self) -> Posterior | None:
        if not self._steps:
            return None
        has_kept = self._burn_in is not None and self._steps > self._burn_in
        first = self._burn_in if self._burn_in and has_kept else self._steps // 2
        values = self._values(first)
        heights = np.array([ensemble.log_posterior[first:] for ensemble in self.ensembles])
        log_likelihood = pool_walkers(heights - log_prior(self._scores(first)))
        r_hats, sizes = _diagnose(values)
        details = {
            "ensembles": len(self.ensembles),
            "walkers": values.shape[2],
            "burn_in_steps": first,
            "kept_steps": values.shape[1],
            "independence_acceptance": float(np.mean([e.acceptance for e in self.ensembles])),
        }
        notes = () if self._converged else _disagreement(r_hats, log_likelihood)
        return Posterior(
            self.parameters,
            pool_walkers(values),
            log_likelihood,
            r_hats,
            sizes,
            self._converged,
            details,
            notes,
        )


def _evaluate(workers: Workers[Likelihood], shares: int, scores: np.ndarray) -> np.ndarray:
    batches = np.array_split(scores, min(shares, len(scores)))
    return np.concatenate(workers.map(log_posteriors, batches))


def _diagnose(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """R-hat between ensembles, and the lesser of the pooled and the walker-by-walker ESS."""
    chains = pool_walkers(values)
    walkers = values.swapaxes(1, 2).reshape(-1, values.shape[1], values.shape[3])
    return r_hat(chains), np.minimum(effective_size(chains), effective_size(walkers))


def _disagreement(r_hats: np.ndarray, log_likelihood: np.ndarray) -> tuple[str, ...]:
    if r_hats.max() < 1.2:
        return ()
    levels = ", ".join(f"{level:.1f}" for level in np.median(log_likelihood, axis=1))
    return (
        f"The ensembles disagree (their median ln L: {levels}). If more evaluations do not help, "
        "they sit in different modes: narrow the priors, or use dynesty, which weighs modes.",
    )
