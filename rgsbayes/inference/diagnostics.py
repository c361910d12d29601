"""Rank-normalised split R-hat and effective sample sizes (Vehtari et al. 2021).

They give ArviZ's default numbers. ArviZ itself is not imported while sampling: it takes
seconds to load, and writes to the home folder, which a cluster's nodes may not allow.
Chains are indexed by chain, draw and parameter, and have an even number of draws.
"""

import numpy as np
from scipy import fft
from scipy.special import ndtri
from scipy.stats import rankdata

R_HAT_LIMIT = 1.01
ESS_LIMIT = 400
_TAILS = (0.05, 0.95)
#: The lower end of a 68% interval, and how far to either side a quantile's slope is taken.
_END, _AROUND = 0.16, 0.04


def pool_walkers(steps: np.ndarray) -> np.ndarray:
    """One chain for each ensemble, from an array indexed by ensemble, step, walker, ...

    A chain holds the first half of each walker in turn, then the second halves. Neighbouring
    draws are so successive steps, which shows their autocorrelation, and splitting a chain in
    two separates early from late, which shows drift.
    """
    ensembles, length, walkers, *rest = steps.shape
    halves = steps.reshape(ensembles, 2, length // 2, walkers, *rest)
    return halves.swapaxes(2, 3).reshape(ensembles, length * walkers, *rest)


def r_hat(chains: np.ndarray) -> np.ndarray:
    """The larger of the values for location and for spread."""
    halves = _split(chains)
    folded = np.abs(halves - np.median(halves, axis=(0, 1)))
    variances = (_variances(_normal_ranks(each)) for each in (halves, folded))
    return np.max([np.sqrt(total / within) for within, total in variances], axis=0)


def effective_size(chains: np.ndarray) -> np.ndarray:
    """For the bulk of the posterior."""
    return _effective_size(_normal_ranks(_split(chains)))


def tail_size(chains: np.ndarray) -> np.ndarray:
    """The lesser of the effective sizes for the 5% and the 95% quantile."""
    halves = _split(chains)
    limits = np.quantile(halves, _TAILS, axis=(0, 1))
    below = (halves <= limits[0], halves < limits[1])
    return np.min([_effective_size(each.astype(float)) for each in below], axis=0)


def width_variance(chains: np.ndarray) -> np.ndarray:
    """The relative variance of the 68% interval's width, times the effective number of draws.

    It is 0.93 for a normal posterior, and far more where an end lies in a long, low tail.
    """
    places = np.add.outer([-_AROUND, 0, _AROUND], [_END, 1 - _END])
    below, ends, above = np.quantile(chains, places, axis=(0, 1))
    spans = 2 * _AROUND * (ends[1] - ends[0])
    lower, upper = np.divide(above - below, spans, out=np.zeros_like(ends), where=spans > 0)
    return _END * ((1 - _END) * (lower**2 + upper**2) - 2 * _END * lower * upper)


def _effective_size(halves: np.ndarray) -> np.ndarray:
    """Draws divided by the autocorrelation time, from Geyer's initial monotone sequence."""
    count, length, _ = halves.shape
    padded = fft.next_fast_len(2 * length)
    spectra = fft.rfft(halves - halves.mean(axis=1, keepdims=True), padded, axis=1)
    covariance = fft.irfft(np.mean(np.abs(spectra) ** 2, axis=0), padded, axis=0)[:length] / length
    within, total = _variances(halves)
    correlation = 1 - (within - covariance) / (total + 1e-300)
    correlation[0] = 1
    pairs = correlation[: length - 1 : 2] + correlation[1::2]
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0)).sum(axis=0) - 1
    return count * length / np.maximum(time, 1)


def _split(chains: np.ndarray) -> np.ndarray:
    count, length, size = chains.shape
    return chains.reshape(2 * count, length // 2, size)


def _normal_ranks(chains: np.ndarray) -> np.ndarray:
    ranks = rankdata(chains.reshape(-1, chains.shape[2]), axis=0)
    return ndtri((ranks - 3 / 8) / (len(ranks) + 1 / 4)).reshape(chains.shape)


def _variances(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The variance within chains, and the estimate of the posterior's."""
    within = chains.var(axis=1, ddof=1).mean(axis=0)
    return within, chains.var(axis=1).mean(axis=0) + chains.mean(axis=1).var(axis=0, ddof=1)
