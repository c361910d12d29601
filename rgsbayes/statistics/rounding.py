"""Undoing SAS's rounding of net counts.

A channel of a net spectrum holds N = T − sB rounded to a whole number, for T counts in the source's
region and B in one that is 1/s as large, and the error² max(T + s²B, 1). With few counts the
rounding is one-sided: at s = 0.6, a single background count takes away a whole count. But
error² − N = s²B + round(sB) holds no T, so that it gives s, and then T and B in each channel.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

#: Channels over which s and the background are taken to be the same.
_WINDOW = 120
_RATIOS = np.geomspace(0.08, 5, 140)
#: How much s² may differ between channels, whose regions are whole numbers of pixels.
_JITTER = 0.07
#: With more background than this in a channel, the rounding averages out.
_MOST_COUNTS = 12
_FEWEST_CLUES = 4


class Unrounded(NamedTuple):
    counts: NDArray
    error: NDArray
    #: By channel, about how wrong a mean may still be, where the rounding could not be undone.
    doubt: NDArray


def unrounded(counts: NDArray, error: NDArray, good: NDArray, wanted: NDArray) -> Unrounded:
    """Net counts as they were before rounding, around the ``wanted`` channels."""
    net, variance, doubt = counts.astype(float), error.astype(float) ** 2, np.zeros(len(counts))
    if (counts[good] % 1).any():
        return Unrounded(net, error, doubt)
    for own in np.array_split(np.flatnonzero(good), max(1, round(good.sum() / _WINDOW))):
        if not wanted[own].any():
            continue
        if (found := _window(net[own], variance[own])) is not None:
            net[own], variance[own] = found
        elif (excess := np.mean(variance[own] - net[own])) < _MOST_COUNTS:
            has_background = (net[own] < 0) | (variance[own] - np.maximum(net[own], 1) > 0.005)
            doubt[own] = 0.5 * has_background.mean() * np.exp(-((2 * excess / _MOST_COUNTS) ** 2))
    return Unrounded(net, np.sqrt(variance), doubt)


def _window(net: NDArray, variance: NDArray) -> tuple[NDArray, NDArray] | None:
    excess, is_stated = variance - net, variance > 1.001
    clues = is_stated & (excess > 0.005)
    if clues.sum() < _FEWEST_CLUES or excess[is_stated].mean() > _MOST_COUNTS:
        return None
    # Where the source's region has a count, the background's is known whatever it is.
    fair = is_stated | (net > 0)
    scores = _log_chances(excess[clues], excess[fair].mean())
    chances = np.exp(scores - scores.max()).sum(axis=(2, 3))
    ratio = np.log(chances + 1e-4 * chances.max()).sum(axis=1).argmax()
    if np.mean(chances[ratio] > 1e-4 * chances.max()) < 0.8:
        return None
    step, number = np.unravel_index(
        scores[ratio].reshape(clues.sum(), -1).argmax(axis=1), scores.shape[2:]
    )
    beside = number + 1
    removed = np.rint(_RATIOS[ratio] * beside * _STEPS[step])
    ratios = np.sqrt(np.maximum(excess[clues] - removed, 1e-6) / beside)
    total, background = net.copy(), np.zeros(len(net))
    total[clues], background[clues] = net[clues] + removed, beside
    net, variance = net.copy(), variance.copy()
    net[clues] = total[clues] - ratios * beside

    # The rest have T = 0 and s²B ≤ 1. Each gets the mean of the B and s that round to its N.
    mean = max(background[total > 0].mean() if (total > 0).any() else 0, 1e-3)
    numbers = np.arange(40)[:, None]
    chance = np.exp(numbers * np.log(mean) - gammaln(numbers + 1)) * (ratios**2 * numbers <= 1.001)
    for rounded in np.unique(net[~fair]):
        own, weights = ~fair & (total == rounded), chance * (np.rint(ratios * numbers) == -rounded)
        if weights.any():
            net[own] = -np.average(ratios * numbers, weights=weights)
            variance[own] = np.average(ratios**2 * numbers, weights=weights)
    return net, variance


#: A channel's s may round sB either way, if the window's puts that near a half.
_STEPS = np.array([1 - _JITTER / 2, 1 + _JITTER / 2])


def _log_chances(excess: NDArray, mean_excess: float) -> NDArray:
    """Of each channel's excess, by [trial s, channel, rounding, B − 1]."""
    ratio, numbers = _RATIOS[:, None, None, None], np.arange(1, 25)
    mean = np.maximum(mean_excess / (ratio + ratio**2), 1e-3)
    lattice = ratio**2 * numbers + np.rint(ratio * numbers * _STEPS[:, None])
    width = _JITTER * ratio**2 * numbers
    poisson = (
        numbers * np.log(mean) - gammaln(numbers + 1) - np.log(np.expm1(np.minimum(mean, 500)))
    )
    return poisson - ((excess[:, None, None] - lattice) / width) ** 2 / 2 - np.log(width)
