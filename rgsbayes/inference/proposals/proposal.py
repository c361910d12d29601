"""The density from which emcee's independence move proposes.

A poor fit costs only efficiency: the Metropolis-Hastings ratio corrects for any density.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rgsbayes.inference.proposals.mixture import Mixture, Random, fit_mixture
from rgsbayes.inference.proposals.warp import Warp, fit_warp
from rgsbayes.statistics.weights import effective_count, moments

_CORE_DEGREES = 12.0
_WIDE_DEGREES = 3.0
_WIDE_VARIANCE = 2.0  # relative to the posterior's


@dataclass(frozen=True)
class Proposal:
    """A sum of Student-t mixtures, each seen through its own warp."""

    shares: tuple[float, ...]
    parts: tuple[tuple[Warp, Mixture], ...]

    @classmethod
    def around(cls, centre: np.ndarray, covariance: np.ndarray) -> "Proposal":
        """For a posterior of which only Laplace's approximation is known."""
        flat = _no_warp(centre.size)
        core = Mixture(np.ones(1), centre[None], covariance[None], _CORE_DEGREES)
        return cls((0.7, 0.3), ((flat, core), (flat, _wide(centre, covariance))))

    @classmethod
    def fitted(cls, points: np.ndarray, weights: np.ndarray) -> "Proposal":
        """Follow the points' ridge with as many components as their number can support.

        One heavy-tailed part reaches along the ridge beyond the points, and another ignores
        the ridge, in case it is wrong.
        """
        size = points.shape[1]
        warp = fit_warp(points, weights)
        straight = warp.straighten(points)
        count = int(np.clip(effective_count(weights) / (20 + 2 * size**2), 1, 6))
        parts = (
            (warp, fit_mixture(straight, weights, count, _CORE_DEGREES)),
            (warp, _wide(*moments(straight, weights))),
            (_no_warp(size), _wide(*moments(points, weights))),
        )
        return cls((0.75, 0.2, 0.05), parts)

    @classmethod
    def from_fields(cls, fields: Mapping) -> "Proposal":
        """The reverse of `dataclasses.asdict`."""
        parts = ((Warp.from_fields(warp), Mixture(**mixture)) for warp, mixture in fields["parts"])
        return cls(tuple(fields["shares"]), tuple(parts))

    def draw(self, random: Random, count: int) -> np.ndarray:
        draws = np.array([warp.restore(part.draw(random, count)) for warp, part in self.parts])
        return draws[random.choice(len(self.parts), count, p=self.shares), np.arange(count)]

    def log_density(self, points: np.ndarray) -> np.ndarray:
        parts = [
            np.log(share) + part.log_density(warp.straighten(points)) - warp.log_volume
            for share, (warp, part) in zip(self.shares, self.parts, strict=True)
        ]
        return np.logaddexp.reduce(parts, axis=0)


def _no_warp(size: int) -> Warp:
    return Warp(np.zeros(size), np.ones(size))


def _wide(centre: np.ndarray, covariance: np.ndarray) -> Mixture:
    return Mixture(np.ones(1), centre[None], _WIDE_VARIANCE * covariance[None], _WIDE_DEGREES)
