"""A posterior that is just good enough to rank a truth in, by adaptive importance sampling.

It has the proposals of a full run, and costs a fraction as much.
"""

import math

import numpy as np

from rgsbayes.inference.likelihood import Likelihood
from rgsbayes.inference.proposals.proposal import Proposal
from rgsbayes.inference.search.modes import Mode
from rgsbayes.inference.space import from_scores, log_posteriors
from rgsbayes.statistics.weights import as_counts, effective_count, resampled, truncated

#: The effective samples that are aimed at, and the fewest that are accepted. Noise in a rank
#: lowers a 95% coverage by about 1 / their number.
EFFECTIVE_SAMPLES, _FEWEST = 350, 250
_PILOT, _MOST_PILOTS, _MOST_POINTS = 200, 8, 6000
#: Shares of a pilot's points that are effective.
_NEARLY_NORMAL, _GOOD_ENOUGH, _HOPELESS = 0.55, 0.3, 0.08
#: Any other posterior may have curved arms, which even weights do not show to be missing. So the
#: proposal is fitted several times, and to the posterior raised to this power.
_LEAST_FITS, _TEMPERING = 3, 0.5
_DRAWS = 8000


def importance_sample(
    likelihood: Likelihood, mode: Mode, generator: np.random.Generator
) -> tuple[np.ndarray, float] | None:
    """Equally weighted draws, a row each, and their effective number. None if that stays small.

    Pilots fit the proposal and fix the number of points, and are then thrown away. Stopping as
    soon as the weights looked even would favour samples that have missed a tail.
    """
    proposal = Proposal.around(mode.scores, mode.covariance)

    def sample(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Points, their weights, and their weights for a wider posterior."""
        points = proposal.draw(generator, count)
        below_peak = log_posteriors(likelihood, points) - mode.log_posterior
        offsets = mode.log_posterior - mode.log_mass - proposal.log_density(points)
        weights = np.exp(np.minimum(np.outer([1, _TEMPERING], below_peak) + offsets, 300))
        return points, weights[0], weights[1]

    training: list[tuple[np.ndarray, np.ndarray]] = []
    for pilot in range(_MOST_PILOTS):
        points, weights, wider = sample(_PILOT)
        efficiency = effective_count(weights) / _PILOT
        is_normal = pilot == 0 and efficiency >= _NEARLY_NORMAL
        if is_normal or (pilot >= _LEAST_FITS and efficiency >= _GOOD_ENOUGH):
            break
        training.append((points, truncated(wider)))
        points, weights = map(np.concatenate, zip(*training, strict=True))
        if weights.sum() > 8 * len(mode.scores):
            proposal = Proposal.fitted(points, as_counts(weights))
    if not efficiency >= _HOPELESS:
        return None
    points, weights, _ = sample(math.ceil(EFFECTIVE_SAMPLES / efficiency))
    # A heavy point is a tail that was nearly missed. It stays, and more points join it.
    while (effective := effective_count(weights)) < _FEWEST:
        if len(points) > _MOST_POINTS:
            return None
        more, theirs, _ = sample(len(points))
        points, weights = np.vstack([points, more]), np.append(weights, theirs)
    picked = resampled(weights, _DRAWS)
    return from_scores(likelihood.parameters, points[picked]), float(effective)
