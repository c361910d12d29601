"""One emcee ensemble, with its own random stream and its own fitted proposal.

It mixes differential evolution (Nelson, Ford & Payne 2014), which works on any posterior, with
independence proposals, which cross the whole posterior in one step.
"""

from collections.abc import Callable
from dataclasses import asdict
from typing import Self

import emcee
import numpy as np

from rgsbayes.inference.proposals.proposal import Proposal
from rgsbayes.inference.samplers.base import State
from rgsbayes.inference.search.starts import Start
from rgsbayes.statistics.weights import truncated

_MOST_TRAINING_POINTS = 20_000


class Ensemble:
    """Walkers in scores. ``chain`` is indexed by step, walker and parameter."""

    def __init__(self, start: Start, seed: np.random.SeedSequence) -> None:
        random_state = np.random.RandomState(np.random.MT19937(seed)).get_state()
        self.walkers = emcee.State(start.walkers.copy(), random_state=random_state)
        self.chain = np.empty((0, *start.walkers.shape))
        self.log_posterior = np.empty((0, len(start.walkers)))
        self.evaluations = 0
        self.proposals = [Proposal.around(start.mode.scores, start.mode.covariance)]
        self.independence_share = 0.7
        # Every independence proposal, accepted or not: its source, its scores and ln posterior.
        self._trials: list[tuple[int, np.ndarray, np.ndarray]] = []
        self._accepted = self._proposed = 0

    def state(self) -> State:
        return {
            "scores": self.walkers.coords,
            "heights": self.walkers.log_prob,
            "random_state": self.walkers.random_state,
            "chain": self.chain,
            "log_posterior": self.log_posterior,
            "evaluations": self.evaluations,
            "proposals": [asdict(proposal) for proposal in self.proposals],
            "independence_share": self.independence_share,
            # One array for each part of a trial, since there are thousands of them.
            "trials": [np.array(part) for part in zip(*self._trials, strict=True)],
            "accepted": self._accepted,
            "proposed": self._proposed,
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        self = cls.__new__(cls)
        random_state = tuple(state["random_state"])
        self.walkers = emcee.State(state["scores"], state["heights"], random_state=random_state)
        self.chain, self.log_posterior = state["chain"], state["log_posterior"]
        self.evaluations = state["evaluations"]
        self.proposals = [Proposal.from_fields(each) for each in state["proposals"]]
        self.independence_share = state["independence_share"]
        self._trials = list(zip(*state["trials"], strict=True))
        self._accepted, self._proposed = state["accepted"], state["proposed"]
        return self

    @property
    def acceptance(self) -> float:
        """The fraction of independence proposals accepted since the last fit."""
        return self._accepted / max(self._proposed, 1)

    def advance(self, evaluate: Callable[[np.ndarray], np.ndarray], steps: int) -> None:
        """Take some steps. ``evaluate`` gives the ln posterior of each row of scores."""
        proposal = self.proposals[-1]
        offered = None

        def propose(walkers: np.ndarray, random: np.random.RandomState) -> tuple[np.ndarray, ...]:
            nonlocal offered
            offered = proposal.draw(random, len(walkers))
            old, new = np.split(proposal.log_density(np.concatenate([walkers, offered])), 2)
            return offered, old - new

        def log_posterior(scores: np.ndarray) -> np.ndarray:
            values = evaluate(scores)
            self.evaluations += len(scores)
            if scores is offered:
                self._trials.append((len(self.proposals) - 1, scores, values))
            return values

        moves = [
            (emcee.moves.MHMove(propose), self.independence_share),
            (emcee.moves.DEMove(sigma=0.3), 1 - self.independence_share),
        ]
        count, size = self.walkers.coords.shape
        sampler = emcee.EnsembleSampler(count, size, log_posterior, moves=moves, vectorize=True)
        for state in sampler.sample(self.walkers, iterations=steps, skip_initial_state_check=True):
            if offered is not None:
                self._accepted += int((state.coords == offered).all(axis=1).sum())
                self._proposed += count
                offered = None
        self.walkers = state
        self.chain = np.concatenate([self.chain, sampler.get_chain()])
        self.log_posterior = np.concatenate([self.log_posterior, sampler.get_log_prob()])
        del self._trials[: -_MOST_TRAINING_POINTS // count]

    def adapt(self) -> None:
        """Refit the proposal and rescue stray walkers. All steps so far become burn-in."""
        size = self.chain.shape[2]
        # Differential evolution yields about 0.3/size effective samples an evaluation.
        self.independence_share = float(
            np.clip(self.acceptance / (self.acceptance + 0.3 / size), 0.3, 0.85)
        )
        self._accepted = self._proposed = 0
        lowest = np.median(self.walkers.log_prob) - (10 + size)
        self._rescue(lowest)
        recent = slice(
            -min(len(self.chain) // 2, _MOST_TRAINING_POINTS // self.chain.shape[1]), None
        )
        visited = self.chain[recent][self.log_posterior[recent] > lowest]
        # About one in five of the distinct points that walkers visit is independent.
        weights = np.full(len(visited), len(np.unique(visited[:, 0])) / 5 / len(visited))
        tried, importance = self._weighted_trials()
        self.proposals.append(
            Proposal.fitted(np.concatenate([visited, tried]), np.concatenate([weights, importance]))
        )

    def _rescue(self, lowest: float) -> None:
        """Put walkers far below the rest on the places of the highest."""
        strays = np.flatnonzero(self.walkers.log_prob < lowest)
        hosts = np.argsort(-self.walkers.log_prob)[: strays.size]
        self.walkers.coords[strays] = self.walkers.coords[hosts]
        self.walkers.log_prob[strays] = self.walkers.log_prob[hosts]

    def _weighted_trials(self) -> tuple[np.ndarray, np.ndarray]:
        """Past proposals, with importance weights that sum to their effective number.

        The weights are against the mixture of all past proposal densities (Cornuet et al. 2012).
        """
        if not any(np.isfinite(values).any() for _, _, values in self._trials):
            return np.empty((0, self.chain.shape[2])), np.empty(0)
        sources, batches, values = zip(*self._trials, strict=True)
        points = np.concatenate(batches)
        parts = [
            np.log(uses) + self.proposals[source].log_density(points)
            for source, uses in zip(*np.unique(sources, return_counts=True), strict=True)
        ]
        log_weights = np.concatenate(values) - np.logaddexp.reduce(parts, axis=0)
        return points, truncated(np.exp(log_weights - log_weights.max()))
