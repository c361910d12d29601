"""A posterior that is just good enough to rank a truth in, by adaptive importance sampling.

It has the proposals of a full run, and costs a fraction as much.
"""

import math

import numpy as np

from rgsbayes.inference.likelihood import Likelihood
from rgsbayes.inference.proposals.proposal import Proposal
from rgsbayes.inference.search.modes import Mode
from rgsbayes.inference.space import from_scores, log_posteriors
from rgsbayes.statistics.weights import effective_count, truncated

#: The effective samples that are aimed at, and the fewest that are accepted. Noise in a rank
#: lowers a 95% coverage by about 1 / their number.
EFFECTIVE_SAMPLES, _FEWEST = 450, 300
_PILOT, _MOST_PILOTS, _MOST_POINTS = 200, 8, 6000
#: Pilots end once this share of their points is effective, and give up if it stays below the last.
_GOOD_ENOUGH, _HOPELESS = 0.45, 0.08
_DRAWS = 8000


def importance_sample(
    likelihood: Likelihood, mode: Mode, generator: np.random.Generator
) -> tuple[np.ndarray, float] | None:
    """Equally weighted draws, a row each, and their effective number. None if that stays small.

    Pilots fit the proposal and fix the number of points, and are then thrown away. Stopping as
    soon as the weights looked even would favour samples that have missed a tail.
    """
    proposal = Proposal.around(mode.scores, mode.covariance)

    def sample(count: int) -> tuple[np.ndarray, np.ndarray]:
        points = proposal.draw(generator, count)
        log_weights = log_posteriors(likelihood, points) - proposal.log_density(points)
        return points, np.exp(np.minimum(log_weights - mode.log_mass, 300))

    training: list[tuple[np.ndarray, np.ndarray]] = []
    for _ in range(_MOST_PILOTS):
        points, weights = sample(_PILOT)
        if (efficiency := effective_count(weights) / _PILOT) >= _GOOD_ENOUGH:
            break
        training.append((points, truncated(weights)))
        points, weights = map(np.concatenate, zip(*training, strict=True))
        if weights.sum() > 8 * len(mode.scores):
            proposal = Proposal.fitted(points, weights)
    if not efficiency >= _HOPELESS:
        return None
    points, weights = sample(math.ceil(EFFECTIVE_SAMPLES / efficiency))
    # A heavy point is a tail that was nearly missed. It stays, and more points join it.
    while (effective := effective_count(weights)) < _FEWEST:
        if len(points) > _MOST_POINTS:
            return None
        points, weights = map(
            np.concatenate, zip((points, weights), sample(len(points)), strict=True)
        )
    shares = (np.arange(_DRAWS) + 0.5) / _DRAWS
    picked = np.searchsorted(np.cumsum(weights), shares * weights.sum())
    return from_scores(likelihood.parameters, points[picked]), float(effective)
