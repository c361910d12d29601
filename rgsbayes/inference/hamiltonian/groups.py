"""Markov chains of Hamiltonian trajectories, for groups of walkers that share one tuning."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rgsbayes.inference.hamiltonian.stand_in import StandIn
from rgsbayes.inference.hamiltonian.trajectories import Steering, Tuning
from rgsbayes.inference.likelihood import Expandable
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.space import log_posteriors
from rgsbayes.numerics import streams

GROUPS, WALKERS = 4, 8


class Walk(NamedTuple):
    """Some trajectories. The first five arrays begin with [group, trajectory, walker]."""

    scores: np.ndarray
    heights: np.ndarray
    #: The chance of acceptance, what it would be if the steering were exact, and 1 if it diverged.
    outcomes: np.ndarray
    #: Where they ended, accepted or not.
    ends: np.ndarray
    end_heights: np.ndarray
    #: Each group's last.
    steps: np.ndarray
    #: While tuning: whitened places along those that were accepted, and the gradients there.
    passed: np.ndarray
    #: Gradients and exact evaluations, by group.
    costs: np.ndarray


@dataclass
class Groups:
    """``scores`` and their ln posterior, ``heights``, begin with [group, walker]."""

    seed: int
    scores: np.ndarray
    heights: np.ndarray
    tuning: Tuning
    #: Without one, the exact gradient steers.
    stand_in: StandIn | None = None
    walks: int = 0
    evaluations: int = 0
    gradients: int = 0

    @classmethod
    def from_fields(cls, fields: Mapping) -> Self:
        """The reverse of `dataclasses.asdict`."""
        stand_in = fields["stand_in"] and StandIn(**fields["stand_in"])
        return cls(**{**fields, "tuning": Tuning(**fields["tuning"]), "stand_in": stand_in})

    def place(self, scores: np.ndarray, heights: np.ndarray) -> None:
        """Put the walkers at the first of these places [group, walker]."""
        self.scores, self.heights = scores[:, :WALKERS].copy(), heights[:, :WALKERS].copy()

    def walk(
        self,
        workers: Workers[Expandable],
        trajectories: int,
        is_tuning: bool = False,
        floor: float | None = None,
    ) -> Walk:
        """With a ``floor``, any end above it is taken if the steering approves. That explores, but
        does not sample.
        """
        jobs = [(self, group, trajectories, is_tuning, floor) for group in range(GROUPS)]
        done = Walk(*map(np.concatenate, zip(*workers.map(_walk, jobs), strict=True)))
        self.place(done.scores[:, -1], done.heights[:, -1])
        gradients, evaluations = map(int, done.costs.sum(axis=0))
        self.evaluations += evaluations + (0 if self.stand_in else gradients)
        self.gradients += gradients
        self.walks += 1
        return done


def _walk(likelihood: Expandable, job: tuple[Groups, int, int, bool, float | None]) -> Walk:
    groups, group, trajectories, is_tuning, floor = job
    random = np.random.default_rng([groups.seed, groups.walks, group, streams.TRAJECTORIES])
    steering = Steering.by(groups.stand_in, likelihood, groups.tuning)
    scores, heights = groups.scores[group], groups.heights[group]
    kept, passed, costs = [], [np.empty((0, 2, scores.shape[1]), np.float32)], np.zeros(2, int)
    for number in range(1, trajectories + 1):
        path = steering.path(scores, random)
        there, is_sound = heights.copy(), np.isfinite(path.error)
        there[is_sound] = log_posteriors(likelihood, path.ends[is_sound])
        chances = np.exp(np.minimum([there - heights - path.kinetic_gain, -path.error], 0))
        chance = chances[0] if floor is None else chances[1] * (there > np.minimum(floor, heights))
        is_taken = random.random(len(scores)) < chance
        scores = np.where(is_taken[:, None], path.ends, scores)
        heights = np.where(is_taken, there, heights)
        kept.append((scores, heights, np.column_stack([*chances, ~is_sound]), path.ends, there))
        costs += path.gradients, is_sound.sum()
        if is_tuning:
            steering = steering.adapted(path, number)
            passed += [np.stack(pair, axis=1)[is_taken] for pair in path.passed]
    by_trajectory = [np.array([each]) for each in zip(*kept, strict=True)]
    return Walk._make([*by_trajectory, [steering.tuning.step], np.vstack(passed), [costs]])
