"""One emcee ensemble, with its own random stream.

It mixes independence proposals, which cross the whole posterior and all its modes in one step, with
differential evolution (Nelson, Ford & Payne 2014), which needs no fit. Where a proposal is poor,
Hamiltonian trajectories follow the ridge instead.
"""

from collections.abc import Callable
from typing import Self

import emcee
import numpy as np

from rgsbayes.inference.hamiltonian.trajectories import Steering
from rgsbayes.inference.proposals.proposal import Proposal
from rgsbayes.inference.samplers.base import State

_MOST_TRIALS = 10_000
#: Of independence moves, differential evolution and any trajectories.
_GUIDED, _UNGUIDED, _STEERED = (0.88, 0.12), (0.5, 0.5), (0.2, 0.05, 0.75)


class Ensemble:
    """Walkers in scores. ``chain`` is indexed by step, walker and parameter."""

    def __init__(self, scores: np.ndarray, heights: np.ndarray, seed: list[int]) -> None:
        random = np.random.RandomState(np.random.MT19937(np.random.SeedSequence(seed)))
        self.walkers = emcee.State(scores.copy(), heights.copy(), random_state=random.get_state())
        self.chain = np.empty((0, *scores.shape))
        self.log_posterior = np.empty((0, len(scores)))
        self.evaluations = 0
        #: The latest independence proposals, accepted or not: scores, ln posterior, ln density.
        self.trials = np.empty((0, scores.shape[1] + 2))
        self.accepted = self.proposed = 0
        self.diverged = self.paths = 0  # trajectories

    def state(self) -> State:
        walkers = {
            "scores": self.walkers.coords,
            "heights": self.walkers.log_prob,
            "random_state": self.walkers.random_state,
        }
        return walkers | {key: value for key, value in vars(self).items() if key != "walkers"}

    @classmethod
    def from_state(cls, state: State) -> Self:
        self = cls.__new__(cls)
        random_state = tuple(state["random_state"])
        self.walkers = emcee.State(state["scores"], state["heights"], random_state=random_state)
        for key in ("chain", "log_posterior", "evaluations", "trials", "accepted", "proposed"):
            setattr(self, key, state[key])
        self.diverged, self.paths = state.get("diverged", 0), state.get("paths", 0)
        return self

    def advance(
        self,
        evaluate: Callable[[np.ndarray], np.ndarray],
        steps: int,
        proposal: Proposal,
        is_guided: bool,
        steering: Steering | None = None,
    ) -> None:
        """Take some steps. ``evaluate`` gives the ln posterior of each row of scores."""
        count, size = self.walkers.coords.shape
        offers = _Offers(proposal, steps, self.walkers.coords)
        trials = [self.trials]

        def log_posterior(scores: np.ndarray) -> np.ndarray:
            heights = evaluate(scores)
            self.evaluations += len(scores)
            if scores is offers.latest:
                trials.append(np.column_stack([scores, heights, offers.log_densities]))
            return heights

        def trajectory(scores: np.ndarray, random: np.random.RandomState) -> tuple[np.ndarray, ...]:
            assert steering is not None
            path = steering.path(scores, random)
            self.diverged += int(np.isinf(path.error).sum())
            self.paths += len(scores)
            return path.ends, -path.kinetic_gain

        kinds = (
            emcee.moves.MHMove(offers),
            # A ridge bends, so steps are shorter than would suit a normal posterior.
            emcee.moves.DEMove(0.5, 1.4 / np.sqrt(2 * size), live_dangerously=True),
            emcee.moves.MHMove(trajectory),
        )
        shares = _STEERED if steering else _GUIDED if is_guided else _UNGUIDED
        moves = list(zip(kinds, shares, strict=False))
        sampler = emcee.EnsembleSampler(count, size, log_posterior, moves=moves, vectorize=True)
        for state in sampler.sample(self.walkers, iterations=steps, skip_initial_state_check=True):
            if offers.latest is not None:
                self.accepted += int((state.coords == offers.latest).all(axis=1).sum())
                self.proposed += count
                offers.latest = None
        self.walkers, self.trials = state, np.vstack(trials)[-_MOST_TRIALS:]
        self.chain = np.concatenate([self.chain, sampler.get_chain()])
        self.log_posterior = np.concatenate([self.log_posterior, sampler.get_log_prob()])


class _Offers:
    """emcee's proposal function. It draws for several steps at once, which is far quicker."""

    def __init__(self, proposal: Proposal, steps: int, walkers: np.ndarray) -> None:
        self._proposal, self._steps, self._first = proposal, steps, walkers.copy()
        self._batches: list[np.ndarray] = []
        self._known: dict[bytes, float] = {}
        self.latest: np.ndarray | None = None

    def __call__(
        self, walkers: np.ndarray, random: np.random.RandomState
    ) -> tuple[np.ndarray, ...]:
        if not self._batches:
            draws = self._proposal.draw(random, self._steps * len(walkers))
            self._batches = np.split(draws, self._steps)
            self._log_density(np.vstack([draws, self._first]))
        self.latest = self._batches.pop()
        self.log_densities = self._log_density(self.latest)
        return self.latest, self._log_density(walkers) - self.log_densities

    def _log_density(self, points: np.ndarray) -> np.ndarray:
        if new := [point for point in points if point.tobytes() not in self._known]:
            found = self._proposal.log_density(np.array(new))
            self._known.update(zip((point.tobytes() for point in new), found, strict=True))
        return np.array([self._known[point.tobytes()] for point in points])
