"""Walkers that exploring has left on a peak of next to no mass.

A trajectory seldom crosses a valley, so each would hold a whole walker's share of the draws there.
"""

import numpy as np

from rgsbayes.inference.hamiltonian.groups import Walk
from rgsbayes.inference.likelihood import Likelihood
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.search.modes import nearest_mode

#: A walker is looked into if its mean lies this many σ from the rest, in any parameter.
_REMOTE, _MOST_REMOTE = 3.0, 12
#: Of the heaviest peak's mass, by Laplace's approximation.
_SLIGHT = 0.005


def without_slight_peaks(
    workers: Workers[Likelihood], walk: Walk, log_mass: float
) -> tuple[Walk, int]:
    """The walk, with other walkers' places for theirs; and the evaluations that it took.

    ``log_mass`` is that of the heaviest peak known.
    """
    lower, median, upper = np.percentile(walk.scores, [16, 50, 84], axis=(0, 1, 2))
    remoteness = np.max(np.abs(walk.scores.mean(axis=1) - median) / (upper - lower + 1e-12), axis=2)
    order = np.argsort(-remoteness, axis=None, kind="stable")
    groups, walkers = np.unravel_index(order, remoteness.shape)
    count = min(int(np.sum(2 * remoteness > _REMOTE)), _MOST_REMOTE)
    peaks = workers.map(nearest_mode, walk.scores[groups[:count], -1, walkers[:count]])
    scores, heights = walk.scores.copy(), walk.heights.copy()
    for rank, peak in enumerate(peaks):
        if peak.log_mass < log_mass + np.log(_SLIGHT):
            for each in (scores, heights):  # A central walker's, a little earlier.
                other = each[groups[-1 - rank], :, walkers[-1 - rank]]
                each[groups[rank], :, walkers[rank]] = np.roll(other, len(other) // 4, axis=0)
    return walk._replace(scores=scores, heights=heights), sum(peak.evaluations for peak in peaks)
