"""Points that were drawn from many proposals, weighted as one sample.

Each is weighed against the mixture of all the proposals (Cornuet et al. 2012), so that an early,
poor one leaves no huge weights.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rgsbayes.inference.proposals.proposal import Proposal
from rgsbayes.inference.space import log_prior
from rgsbayes.statistics.weights import (
    effective_count,
    log_sum,
    resampled,
    truncated,
    without_replacement,
)

#: Proposals are fitted to the likelihood raised to this power, so that they cover its tails.
_TEMPERING = 0.85
_FEWEST_A_PARAMETER = 10
_FREAKS = 8
#: In units of the mean weight.
_GREAT_WEIGHT, _PROBES = 8.0, 1000


@dataclass
class Pool:
    """``heights`` is ln posterior, and ``log_drawn`` ln of the density of all draws together."""

    scores: np.ndarray
    heights: np.ndarray = field(default_factory=lambda: np.empty(0))
    log_drawn: np.ndarray = field(default_factory=lambda: np.empty(0))
    sources: list[Proposal] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)

    @classmethod
    def from_fields(cls, fields: Mapping) -> "Pool":
        """The reverse of `dataclasses.asdict`."""
        return cls(**{**fields, "sources": [Proposal.from_fields(f) for f in fields["sources"]]})

    def add(self, source: Proposal, scores: np.ndarray, heights: np.ndarray) -> float:
        """Take in draws of one proposal, and say what share of them is effective by themselves."""
        self.sources.append(source)
        self.counts.append(len(scores))
        log_counts = np.log(self.counts)
        earlier = np.logaddexp(self.log_drawn, log_counts[-1] + source.log_density(self.scores))
        by_source = np.array([each.log_density(scores) for each in self.sources])
        self.log_drawn = np.append(earlier, log_sum(by_source + log_counts[:, None]))
        self.scores, self.heights = (
            np.vstack([self.scores, scores]),
            np.append(self.heights, heights),
        )
        own = heights - by_source[-1]
        if not np.isfinite(own.max()):
            return 0.0
        return effective_count(np.exp(own - own.max())) / len(scores)

    @property
    def weights(self) -> np.ndarray:
        """They sum to 1."""
        log_weights = self.heights - self.log_drawn
        weights = np.exp(log_weights - log_weights.max())
        return weights / weights.sum()

    def heaviest(self, among: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
        """Distinct points that are drawn by weight."""
        return among[without_replacement((self.heights - self.log_drawn)[among], count, generator)]

    @property
    def log_evidence(self) -> float:
        """ln ∫ exp(height) over the scores."""
        return float(log_sum(self.heights - self.log_drawn))

    def neglected_by(self, proposal: Proposal) -> float:
        """The share of the posterior where a proposal's draws would have very great weights."""
        some = resampled(self.weights, _PROBES)
        log_weights = self.heights[some] - proposal.log_density(self.scores[some])
        return float(np.mean(log_weights - self.log_evidence > np.log(_GREAT_WEIGHT)))

    def training_weights(self, beside: Proposal | None = None) -> np.ndarray:
        """Evened out until enough points count. They sum to the effective number.

        With a proposal that a new one is to stand ``beside``, what that one neglects counts more.
        """
        prior = log_prior(self.scores)
        log_weights = _TEMPERING * (self.heights - prior) + prior - self.log_drawn
        if beside is not None:
            neglect = self.heights - beside.log_density(self.scores)
            typical = self.weights @ np.where(np.isfinite(neglect), neglect, 0)
            log_weights += np.clip(neglect - typical, -5, 4)
        # A few freak weights would otherwise set the level at which they themselves are cut.
        top = np.sort(log_weights[np.isfinite(log_weights)])[-_FREAKS:][0] + 1
        log_weights = np.minimum(log_weights - top, 0)
        enough = min(_FEWEST_A_PARAMETER * self.scores.shape[1], np.isfinite(log_weights).sum() / 4)
        while (weights := truncated(np.exp(log_weights))).sum() < enough:
            log_weights *= 0.8
        return weights
