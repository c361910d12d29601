"""Goodness of fit, on bins that are coarse enough to have power."""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import gamma

from rgsbayes.statistics.weights import even_parts

_LEAST_WEIGHT = 10  # of a coarse bin
_FEWEST_FOR_TAIL = 10


def coarse_bins(series: NDArray, weights: NDArray) -> NDArray[np.intp]:
    """Number the bins so that neighbours of one series make groups of about equal weight.

    For a total weight of n events there are about 3.8 n^0.4 groups, the number at which Pearson's
    test has most power by the rule of Mann & Wald (1942).
    """
    total = weights.sum()
    size = max(total**0.6 / 3.8, _LEAST_WEIGHT)
    groups, first = np.empty(len(series), np.intp), 0
    for label in np.unique(series):
        own = weights[series == label]
        count = max(1, round(own.sum() / size))
        groups[series == label] = first + even_parts(own, count)
        first += count
    return np.unique(groups, return_inverse=True)[1]


def grouped_chi2(groups: NDArray, differences: NDArray, variance: NDArray) -> float:
    """Σ (data − model)² / variance, after summing each over the bins of a group."""
    return float(np.sum(np.bincount(groups, differences) ** 2 / np.bincount(groups, variance)))


def p_value(observed: float, simulated: NDArray) -> tuple[float, bool]:
    """The chance of so large a statistic, and whether it is an extrapolation.

    It is (1 + k)/(1 + N) if k of N simulated values are as large. If none is, the tail of a gamma
    distribution with their mean and variance may give less.
    """
    larger = int(np.sum(simulated >= observed))
    counted = (1 + larger) / (1 + len(simulated))
    if larger or len(simulated) < _FEWEST_FOR_TAIL or not simulated.std():
        return counted, False
    scale = simulated.var(ddof=1) / simulated.mean()
    tail = float(gamma.sf(observed, simulated.mean() / scale, scale=scale))
    return min(tail, counted), tail < counted
