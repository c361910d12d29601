"""A proposal for a posterior with any number of peaks, fitted to each one's points separately."""

from collections.abc import Sequence

import numpy as np

from rgsbayes.inference.proposals.proposal import Proposal

#: A peak's own fit needs this many effective points for each parameter, and twenty more.
_FEWEST_A_PARAMETER = 4
#: Shares are the peaks' masses to this power, so that a small one is still well sampled.
_EVENING = 0.7
_LEAST_MASS = 1e-3

#: The scores and the covariance of Laplace's approximation.
Peak = tuple[np.ndarray, np.ndarray]


def nearest_peak(peaks: Sequence[Peak], scores: np.ndarray) -> np.ndarray:
    """Parameter by parameter, and with heavy tails: a ridge soon bends away from a covariance."""
    remoteness = [
        np.log(np.diag(covariance)).sum() / 2
        + 2.5 * np.log1p((scores - centre) ** 2 / (4 * np.diag(covariance))).sum(axis=1)
        for centre, covariance in peaks
    ]
    return np.argmin(remoteness, axis=0)


def fitted_by_peak(
    peaks: Sequence[Peak], scores: np.ndarray, weights: np.ndarray, most_components: int
) -> list[tuple[float, Proposal]]:
    """Each peak's share and proposal. The weights sum to the points' effective number."""
    labels, found = nearest_peak(peaks, scores), []
    for label, peak in enumerate(peaks):
        own = np.flatnonzero((labels == label) & (weights > 0))
        mass, count = weights[own].sum() / weights.sum(), 0.0
        if mass > 1e-9:
            count = min(weights[own].sum() ** 2 / np.sum(weights[own] ** 2), 5 * weights[own].sum())
            count = min(count, weights.sum())
        if count >= 20 + _FEWEST_A_PARAMETER * scores.shape[1]:
            counts = weights[own] * count / weights[own].sum()
            proposal = Proposal.fitted(scores[own], counts, most_components)
        else:
            proposal = Proposal.around(*peak)
        found.append((max(mass, _LEAST_MASS) ** _EVENING, proposal))
    total = sum(share for share, _ in found)
    return [(share / total, proposal) for share, proposal in found]
