"""A density in scores that is fitted to a posterior, to propose from.

A poor fit costs only efficiency: importance weights and the Metropolis-Hastings ratio correct for
any density.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from rgsbayes.inference.proposals.chart import Chart, fit_chart
from rgsbayes.inference.proposals.mixture import Mixture, Random, fit_mixture
from rgsbayes.inference.proposals.warp import Warp, fit_warp
from rgsbayes.numerics import streams
from rgsbayes.statistics.weights import log_sum, moments, thinned_points

CORE_DEGREES = 12.0
_WIDE_DEGREES = 3.0
_WIDE_VARIANCE = 2.0  # relative to the posterior's
#: A component needs this many effective points for each parameter.
_POINTS_A_PARAMETER = 12
MOST_COMPONENTS = 14
_ALONG = 0.9  # in σ
_MOST_TRAINING_POINTS = 5000
_DRAWS_TO_NORMALISE = 4000


@dataclass(frozen=True)
class Part:
    """A mixture in coordinates that a chart and a warp have made of the scores."""

    chart: Chart
    warp: Warp
    mixture: Mixture

    @classmethod
    def plain(cls, mixture: Mixture) -> "Part":
        size = mixture.centres.shape[1]
        return cls(Chart.of_scores(size), Warp.none(size), mixture)

    @classmethod
    def from_fields(cls, fields: Mapping) -> "Part":
        """The reverse of `dataclasses.asdict`."""
        warp = Warp.from_fields(fields["warp"])
        return cls(Chart(**fields["chart"]), warp, Mixture(**fields["mixture"]))

    def scores(self, straight: np.ndarray) -> np.ndarray:
        """Not finite for a point beyond a prior's limit."""
        return self.chart.scores(self.warp.restore(straight))

    def log_density(self, scores: np.ndarray) -> np.ndarray:
        places, log_slopes = self.chart.place(scores)
        straight = self.mixture.log_density(self.warp.straighten(places))
        return straight + log_slopes.sum(axis=1) - self.warp.log_volume


@dataclass(frozen=True)
class Proposal:
    """A sum of parts, less whatever lies beyond the priors' limits."""

    shares: tuple[float, ...]
    parts: tuple[Part, ...]

    @classmethod
    def around(cls, centre: np.ndarray, covariance: np.ndarray) -> "Proposal":
        """For a posterior of which only Laplace's approximation is known.

        That may hold in scores, or else in the parameters themselves.
        """
        linear, flat = Chart.linear(centre.size), Warp.none(centre.size)
        parts = (
            Part.plain(Mixture.single(centre, covariance, CORE_DEGREES)),
            Part(linear, flat, Mixture.single(*linear.shape(centre, covariance), CORE_DEGREES)),
            Part.plain(_wide(centre, covariance)),
        )
        return cls((0.4, 0.4, 0.2), parts)

    @classmethod
    def fitted(
        cls, scores: np.ndarray, weights: np.ndarray, most: int = MOST_COMPONENTS
    ) -> "Proposal":
        """Follow the points' ridge with as many components as they can support.

        The weights sum to the points' effective number. One heavy-tailed part reaches along the
        ridge beyond the points, and another ignores the ridge, in case it is wrong.
        """
        size = scores.shape[1]
        count = int(np.clip(weights.sum() / (_POINTS_A_PARAMETER * size), 1, most))
        kept, weights = thinned_points(
            weights, min(_MOST_TRAINING_POINTS, 5 * int(weights.sum()) + 500)
        )
        scores, unit = scores[kept], ndtr(scores[kept])
        chart = fit_chart(scores, weights)
        places = chart.place(scores)[0]
        warp = fit_warp(places, weights, np.diag(moments(unit, weights)[1]))
        straight, unbent = warp.straighten(places), Warp(warp.centre, warp.widths)
        parts = (
            Part(chart, warp, fit_mixture(straight, weights, count, CORE_DEGREES, unit)),
            Part(chart, warp, _wide(*moments(straight, weights))),
            Part(chart, unbent, _wide(*moments(unbent.straighten(places), weights))),
        )
        return cls((0.9, 0.07, 0.03), parts)

    @classmethod
    def along(cls, local: Mixture, scores: np.ndarray, weights: np.ndarray) -> "Proposal":
        """Local shapes, continued along their ridges for about the width of these points.

        They are laid out in the points' chart, where a ridge stays straight for longest.
        """
        chart, flat = fit_chart(scores, weights), Warp.none(scores.shape[1])
        variances = np.diag(moments(chart.place(scores)[0], weights)[1])
        centres, scaled = chart.shape(local.centres, local.scale_matrices)
        bounded = np.linalg.inv(np.linalg.inv(scaled) + np.diag(1 / (_ALONG**2 * variances)))
        mixture = replace(local, centres=centres, scale_matrices=bounded)
        return cls((1.0,), (Part(chart, flat, mixture),))

    @classmethod
    def blend(cls, shared: Iterable[tuple[float, "Proposal"]]) -> "Proposal":
        """Of proposals, each with a share in any scale."""
        pairs = [(by * share, part) for by, each in shared for share, part in each._pairs]
        total = sum(share for share, _ in pairs)
        return cls(tuple(share / total for share, _ in pairs), tuple(part for _, part in pairs))

    @classmethod
    def from_fields(cls, fields: Mapping) -> "Proposal":
        """The reverse of `dataclasses.asdict`."""
        return cls(tuple(fields["shares"]), tuple(map(Part.from_fields, fields["parts"])))

    def draw(self, random: Random, count: int) -> np.ndarray:
        found = self._inside(random, int(1.2 * count) + 8)
        while len(found) < count:
            found = np.vstack([found, self._inside(random, count)])
        return found[random.permutation(len(found))[:count]]

    def log_density(self, scores: np.ndarray) -> np.ndarray:
        """Normalised to about 0.5%, by counting the draws that fall inside the priors."""
        return self.log_uncut_density(scores) - self._log_inside

    def log_uncut_density(self, scores: np.ndarray) -> np.ndarray:
        return log_sum([np.log(share) + part.log_density(scores) for share, part in self._pairs])

    @property
    def _pairs(self) -> Iterable[tuple[float, Part]]:
        return zip(self.shares, self.parts, strict=True)

    @cached_property
    def _log_inside(self) -> float:
        inside = self._inside(np.random.default_rng(streams.PROPOSAL_NORM), _DRAWS_TO_NORMALISE)
        return float(np.log(len(inside) / _DRAWS_TO_NORMALISE))

    def _inside(self, random: Random, tries: int) -> np.ndarray:
        counts = zip(self.parts, random.multinomial(tries, self.shares), strict=True)
        draws = np.vstack([part.scores(part.mixture.draw(random, n)) for part, n in counts if n])
        return draws[np.isfinite(draws).all(axis=1)]


def _wide(centre: np.ndarray, covariance: np.ndarray) -> Mixture:
    firm = covariance + 1e-9 * np.diag(np.diag(covariance))
    return Mixture.single(centre, _WIDE_VARIANCE * firm, _WIDE_DEGREES)
