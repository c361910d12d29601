"""Hamiltonian trajectories for a group of walkers, which move side by side (Neal 2011).

Libraries take one function for both the trajectory and its acceptance, and call it walker by
walker. Here the two differ, and a step of a whole group costs less than one such call.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy import float32

from rgsbayes.inference.hamiltonian.stand_in import StandIn
from rgsbayes.inference.likelihood import Expandable
from rgsbayes.inference.proposals.mixture import Random
from rgsbayes.inference.space import gradient_in_scores, is_within_reach, log_prior
from rgsbayes.notes import warning

#: A trajectory has diverged if its energy has risen by this.
_DIVERGED = 1000.0
#: The step is tuned so that this share would be accepted, if the steering were exact.
_WANTED_ACCEPTANCE = 0.94
#: A divergence counts as this many rejections more, since it can hide a part of the posterior.
_DIVERGENCE_PRICE = 3
#: A greater share of divergent trajectories is a warning.
_MOST_DIVERGENT = 0.01
_MOST_STEPS = 3000
#: This share of walkers take steps that are smaller by up to a factor. That frees them where the
#: ridge is too narrow for the usual step, or the steering is poor.
_SHORT_SHARE, _SHORTEST = 0.25, 20.0
#: In σ of the widest directions: beyond a quarter period, since a bend slows a trajectory down.
_DURATION = 2.2
_PLACES_A_TRAJECTORY = 8

#: ln L and its gradient, by rows of whitened coordinates.
Force = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Tuning:
    """Scores are whitened coordinates times ``axes``, whose rows are orthogonal."""

    axes: np.ndarray
    step: float
    duration: float

    @classmethod
    def of(cls, covariance: np.ndarray, step: float, duration: float) -> Self:
        variances, axes = np.linalg.eigh(covariance)
        return cls((axes * np.sqrt(np.maximum(variances, 1e-16))).T, step, duration)

    @property
    def variances(self) -> np.ndarray:
        return np.sum(self.axes**2, axis=1)

    def learned(self, places: np.ndarray, forces: np.ndarray) -> Self:
        """From whitened places and ln posterior's gradients there.

        On a thin, bent ridge the places spread far more than the curvature suggests. The new metric
        lies midway, which minimises Fisher's divergence from a normal density. What the points
        leave open stays as it was.
        """
        kept = np.eye(places.shape[1]) * min(places.shape[1] / len(places), 1)
        spread = np.atleast_2d(np.cov(places.T)) + kept
        stiffness = forces.T @ forces / len(forces) + kept
        root, inverse_root = _powers(stiffness, 0.5, -0.5)
        (middle,) = _powers(root @ spread @ root, 0.5)
        widest = np.linalg.eigvalsh(middle)[-3:].mean()
        covariance = self.axes.T @ inverse_root @ middle @ inverse_root @ self.axes
        return self.of(covariance, self.step, _DURATION * float(np.sqrt(widest)))


class Path(NamedTuple):
    """A trajectory for each walker. One that has diverged ends where it began."""

    ends: np.ndarray
    kinetic_gain: np.ndarray
    #: The rise in the energy that steered it, which is infinite if it diverged.
    error: np.ndarray
    gradients: int
    #: Whitened places along the way, each with ln posterior's gradient there.
    passed: list[tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Steering:
    """A force, and how it is followed."""

    force: Force
    tuning: Tuning

    @classmethod
    def by(cls, stand_in: StandIn | None, likelihood: Expandable, tuning: Tuning) -> Self:
        """Without a stand-in, the exact gradient steers."""
        force = _steered(likelihood, stand_in, tuning) if stand_in else _exact(likelihood, tuning)
        return cls(force, tuning)

    def path(self, scores: np.ndarray, random: Random) -> Path:
        tuning, variances = self.tuning, self.tuning.variances
        count = 1 + int(min(random.uniform(0.5, 1.5) * tuning.duration / tuning.step, _MOST_STEPS))
        shortening = np.maximum(1 - random.random((len(scores), 1)) / _SHORT_SHARE, 0)
        steps = tuning.step * random.uniform(0.7, 1.3, shortening.shape) / _SHORTEST**shortening
        start, momenta = scores @ tuning.axes.T / variances, random.standard_normal(scores.shape)
        with np.errstate(all="ignore"):
            end, moving, fall, passed = _leapfrog(
                self.force, variances, start, momenta, steps, count
            )
            kinetic_gain, ends = log_prior(momenta) - log_prior(moving), end @ tuning.axes
            error = kinetic_gain + fall + log_prior(scores) - log_prior(ends)
        is_sound = np.abs(error) < _DIVERGED
        return Path(
            np.where(is_sound[:, None], ends, scores),
            np.where(is_sound, kinetic_gain, np.inf),
            np.where(is_sound, error, np.inf),
            len(scores) * (count + 1),
            passed,
        )

    def adapted(self, path: Path, number: int) -> Self:
        """With a step that suits that many trajectories so far better (Robbins and Monro)."""
        accepted = np.exp(np.minimum(-path.error, 0)) - _DIVERGENCE_PRICE * np.isinf(path.error)
        miss = max(accepted.mean() - _WANTED_ACCEPTANCE, -0.5)
        step = self.tuning.step * np.exp(3 * miss / number**0.6)
        return replace(self, tuning=replace(self.tuning, step=step))


def divergence_notes(share: float, advice: str) -> tuple[str, ...]:
    """A warning, if so many trajectories are too many to have diverged."""
    note = f"{share:.1%} of the trajectories diverged, so a part of the posterior may be missed."
    return (warning(f"{note} {advice}"),) if share > _MOST_DIVERGENT else ()


def _leapfrog(
    force: Force,
    variances: np.ndarray,
    start: np.ndarray,
    momenta: np.ndarray,
    steps: np.ndarray,
    count: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[tuple[np.ndarray, np.ndarray]]]:
    """The last place and momentum, the fall in ln L, and some places and forces on the way.

    The priors' own force is −variances × place, since they are N(0, 1) in scores.
    """
    place, moving, steps, variances = (
        x.astype(float32) for x in (start, momenta, steps, variances)
    )
    first, pull = force(place)
    moving += steps / 2 * (pull - variances * place)
    passed, every = [], -(-count // _PLACES_A_TRAJECTORY)
    for left in range(count - 1, -1, -1):
        place = place + steps * moving
        last, pull = force(place)
        pull -= variances * place
        moving += (steps if left else steps / 2) * pull
        if left % every == 0:
            passed.append((place, pull))
    return place.astype(float), moving.astype(float), first - last, passed


def _steered(likelihood: Expandable, stand_in: StandIn, tuning: Tuning) -> Force:
    field = likelihood.field
    named, latent = np.hsplit(tuning.axes, [len(tuning.axes) - field.size])
    forward = np.hstack([0 * tuning.axes[:, :1], named, latent @ field.factor.T]).astype(float32)
    backward = np.ascontiguousarray(forward.T)
    origin = np.pad(field.mean, (1 + named.shape[1], 0)).astype(float32)

    def force(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        height, gradient = stand_in(places @ forward + origin)
        return height, gradient @ backward

    return force


def _exact(likelihood: Expandable, tuning: Tuning) -> Force:
    def at(scores: np.ndarray) -> tuple[float, np.ndarray]:
        if not is_within_reach(likelihood, scores):
            return np.nan, np.full_like(scores, np.nan)
        return gradient_in_scores(likelihood, scores)

    def force(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        heights, gradients = zip(*map(at, places @ tuning.axes), strict=True)
        return np.array(heights), (np.array(gradients) @ tuning.axes.T).astype(float32)

    return force


def _powers(matrix: np.ndarray, *exponents: float) -> list[np.ndarray]:
    values, vectors = np.linalg.eigh(matrix)
    return [(vectors * np.maximum(values, 1e-12) ** each) @ vectors.T for each in exponents]
