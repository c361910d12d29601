"""A posterior that is just good enough to rank a truth in, by adaptive importance sampling.

It has the search and the proposals of a full run, and costs a tenth as much or less.
"""

import numpy as np

from rgsbayes.inference.likelihood import Likelihood
from rgsbayes.inference.proposals.proposal import Proposal
from rgsbayes.inference.search.modes import find_mode
from rgsbayes.inference.space import from_scores, log_posteriors
from rgsbayes.statistics.weights import effective_count, truncated

#: A rank of 0.16 is then known to 0.04, which lowers a 68% coverage by under 0.01.
EFFECTIVE_SAMPLES = 100
_BATCH = 80
_BATCHES_A_PROPOSAL = 4
_MOST_PROPOSALS = 6
_DRAWS = 4000


def importance_sample(
    likelihood: Likelihood, generator: np.random.Generator
) -> tuple[np.ndarray, float] | None:
    """Equally weighted draws, a row each, and their effective number. None if that stays small.

    Only the last proposal's points are kept: a proposal that was fitted to a point of large
    weight would explain that weight away, and with it a tail of the posterior.
    """
    mode = find_mode(likelihood, generator)
    proposal = Proposal.around(mode.scores, mode.covariance)
    training: list[tuple[np.ndarray, np.ndarray]] = []
    for _ in range(_MOST_PROPOSALS):
        points, log_weights = np.empty((0, len(mode.scores))), np.empty(0)
        for _ in range(_BATCHES_A_PROPOSAL):
            new = proposal.draw(generator, _BATCH)
            ratios = log_posteriors(likelihood, new) - proposal.log_density(new)
            points, log_weights = np.concatenate([points, new]), np.append(log_weights, ratios)
            weights = np.exp(log_weights - log_weights.max())
            if (effective := effective_count(weights)) >= EFFECTIVE_SAMPLES:
                shares = (np.arange(_DRAWS) + 0.5) / _DRAWS
                picked = np.searchsorted(np.cumsum(weights), shares * weights.sum())
                return from_scores(likelihood.parameters, points[picked]), float(effective)
        training.append((points, truncated(weights)))
        points, weights = map(np.concatenate, zip(*training, strict=True))
        if weights.sum() > 4 * len(mode.scores):
            proposal = Proposal.fitted(points, weights)
    return None
