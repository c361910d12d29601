"""Rounds in which walkers spread over a posterior, while its stand-in and metric are learned."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rgsbayes.inference.hamiltonian.groups import GROUPS, WALKERS, Groups, Walk
from rgsbayes.inference.hamiltonian.stand_in import StandIn
from rgsbayes.inference.hamiltonian.trajectories import Tuning
from rgsbayes.inference.hamiltonian.waves import points_wanted
from rgsbayes.inference.likelihood import Expandable
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.priors import ordinary
from rgsbayes.inference.search.modes import Mode
from rgsbayes.numerics import streams
from rgsbayes.numerics.thinning import evenly

#: The first rounds only explore. The last tunes the step alone.
ROUGH_ROUNDS, _FEWEST_ROUNDS, _MOST_ROUNDS = 3, 6, 9
_MOST_ROUNDS_IN_ALL = 12  # with those that follow a walker's sticking
_FEWEST_TRAJECTORIES = 12
#: They explore the likelihood raised to this power, so that the stand-in learns its far arms too.
_EXPLORING_POWER = 0.35
#: Shares of trajectories that survive the stand-in's own errors: above the first it is kept, and
#: below the second the exact gradient of a field replaces it.
_GOOD, _USELESS = 0.75, 0.15
#: A walker this far below the rest, in standard deviations of ln posterior, is put back among them.
_STRAY = 6.0
#: A ridge is at first taken to be straight over this many scores.
_STRAIGHT = 0.3
#: The tuned step is cut by this, since tuning is too short to meet a ridge's narrowest places.
_CAUTION = 0.7


@dataclass
class WarmUp:
    """``ends`` are the points that were tried, to which the next stand-in is fitted."""

    groups: Groups
    peak_height: float
    ends: np.ndarray
    end_heights: np.ndarray
    rounds: int = 0
    last_round: int = _MOST_ROUNDS
    agreement: float = 0.0

    @classmethod
    def begin(cls, peak: Mode, scores: np.ndarray, heights: np.ndarray, seed: int) -> Self:
        """From points about a peak, the first of which become the walkers."""
        count, size = GROUPS * WALKERS, len(peak.scores)
        precision = np.linalg.inv(peak.covariance) + np.eye(size) / _STRAIGHT**2
        walkers = scores[:count].reshape(GROUPS, WALKERS, size), heights[:count].reshape(GROUPS, -1)
        groups = Groups(seed, *walkers, Tuning.of(np.linalg.inv(precision), 0.1, 3.0))
        return cls(groups, peak.log_posterior, scores, heights)

    @classmethod
    def from_fields(cls, fields: Mapping) -> Self:
        """The reverse of `dataclasses.asdict`."""
        return cls(**{**fields, "groups": Groups.from_fields(fields["groups"])})

    @property
    def is_done(self) -> bool:
        return self.rounds >= self.last_round

    @property
    def may_reopen(self) -> bool:
        return self.rounds + 2 <= _MOST_ROUNDS_IN_ALL

    def step(self, workers: Workers[Expandable]) -> Walk:
        """One round."""
        groups, size = self.groups, self.ends.shape[1]
        self.rounds += 1
        is_rough, is_last = self.rounds <= ROUGH_ROUNDS, self.is_done
        wanted = points_wanted(max(len(ordinary(workers.held.parameters)), 2))
        if (
            self.rounds > _FEWEST_ROUNDS - 1
            and self.agreement < _USELESS
            and workers.held.field.size
        ):
            groups.stand_in, self.last_round = None, min(self.last_round, self.rounds + 1)
        elif self.rounds == 1 or (
            groups.stand_in and (self.rounds <= ROUGH_ROUNDS + 1 or self.agreement < _GOOD)
        ):
            self._refit(workers, wanted)
        trajectories = max(_FEWEST_TRAJECTORIES, 2 * math.ceil(wanted / (12 * GROUPS * WALKERS)))
        floor, stand_in = None, groups.stand_in
        if is_rough and stand_in:
            floor = self.peak_height - (size / 2 + 4 * math.sqrt(size) + 10) / _EXPLORING_POWER
            groups.stand_in = stand_in.tempered(_EXPLORING_POWER)
        done, groups.stand_in = groups.walk(workers, trajectories, True, floor), stand_in

        self.ends = np.vstack([self.ends, done.ends.reshape(-1, size)])
        self.end_heights = np.append(self.end_heights, done.end_heights)
        step = float(np.exp(np.log(done.steps).mean())) * (_CAUTION if is_last else 1)
        groups.tuning = replace(groups.tuning, step=step)
        if not is_last and len(done.passed) > 1:
            groups.tuning = groups.tuning.learned(*done.passed.astype(float).swapaxes(0, 1))
        accepted, integrated, _ = done.outcomes.mean(axis=(0, 1, 2))
        self.agreement = accepted / max(integrated, 1e-3)
        if self.rounds >= _FEWEST_ROUNDS - 1 and self.agreement > _GOOD:
            self.last_round = min(self.last_round, self.rounds + 1)
        if not is_rough:
            self._fetch_strays(done.heights)
        return done

    def reopen(self, scores: np.ndarray, heights: np.ndarray) -> None:
        """Go on for two rounds, from chains [group, step, walker] that this tuning has steered.

        A walker sticks where the stand-in is too low, so such places are many in the next fit.
        """
        self.groups.place(scores[:, -1], heights[:, -1])
        random = np.random.default_rng([self.groups.seed, self.rounds, streams.WALKERS])
        picked = random.permutation(heights.size)[: len(self.ends) // 2]
        self.ends = np.vstack([self.ends, scores.reshape(heights.size, -1)[picked]])
        self.end_heights = np.append(self.end_heights, heights.ravel()[picked])
        self.last_round, self.agreement = self.rounds + 2, 0.0

    def _refit(self, workers: Workers[Expandable], count: int) -> None:
        """Points far below the posterior count for little: they need only stay far below."""
        groups, size = self.groups, self.ends.shape[1]
        usable = evenly(np.flatnonzero(np.isfinite(self.end_heights)), 3 * count // 2)
        depths = np.maximum(self.peak_height - size - self.end_heights[usable], 0)
        random = np.random.default_rng([groups.seed, self.rounds, streams.STAND_IN])
        groups.stand_in, spent = StandIn.fitted(
            workers, self.ends[usable], 1 / (1 + depths / 20), random
        )
        groups.evaluations += spent

    def _fetch_strays(self, visited: np.ndarray) -> None:
        lower, median = np.percentile(visited, [16, 50], method="lower")
        for scores, heights in zip(self.groups.scores, self.groups.heights, strict=True):
            is_stray, best = heights < median - _STRAY * (median - lower + 0.5), heights.argmax()
            scores[is_stray], heights[is_stray] = scores[best], heights[best]
