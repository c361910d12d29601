"""How well a fit describes the data, in all and by data set, and where it does not."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve

from rgsbayes.datasets.base import DataSet
from rgsbayes.likelihood.budget.linear import Linearised
from rgsbayes.numerics.random import generator
from rgsbayes.statistics.multiscale import Ladder, chance_of_largest, chance_of_sums, overall

#: Trials times bins, within these numbers of trials.
_USUAL_VALUES, _TRIALS = 1_500_000, (200, 3000)
_MOST_VALUES = 400_000  # trials times bins at a time
#: A p-value in this range may decide the verdict, and is found again with so many times the trials.
_DOUBTFUL, _MORE = (2e-4, 5e-3), 10


def goodness_of_fit(
    data: Mapping[str, DataSet], fit: Linearised, with_terms: bool, seed: int
) -> dict[str, Any]:
    """The keys ``p_value``, ``by_dataset`` and ``misfit`` of a result's ``goodness``.

    The simulated data are drawn from the fit, and fitted again to first order. ``with_terms``,
    they also carry a draw of the terms, and the terms' own χ² is one more test.
    """
    trials = int(np.clip(_USUAL_VALUES // fit.bins.size, *_TRIALS))
    found = _tested(data, fit, with_terms, seed, trials)
    if _DOUBTFUL[0] < found["p_value"] < _DOUBTFUL[1]:
        return _tested(data, fit, with_terms, seed, _MORE * trials)
    return found


def _tested(
    data: Mapping[str, DataSet], fit: Linearised, with_terms: bool, seed: int, trials: int
) -> dict[str, Any]:
    ladders = {name: list(_ladders(each, fit)) for name, each in data.items()}
    sums, largest, term_chi2 = defaultdict(list), defaultdict(list), []
    observed: dict[str, NDArray] = {}
    for misfits, terms in _refitted(fit, with_terms, generator("goodness", seed), trials):
        observed = observed or fit.bins.split(misfits[0])
        term_chi2.append(np.sum(terms**2, axis=1))
        for name, own in fit.bins.split(misfits).items():
            for kind, ladder in enumerate(ladders[name]):
                for size, scores in enumerate(ladder.scores(own)):
                    sums[name, kind, size].append(np.einsum("tg,tg->t", scores, scores))
                    largest[name, kind, size].append(chance_of_largest(scores))

    chances: dict[str, list[NDArray]] = {name: [] for name in data}
    pooled: dict[tuple[int, int], Any] = defaultdict(float)
    for (name, kind, size), parts in sums.items():
        own = np.concatenate(parts)
        pooled[kind, size] += own
        chances[name] += [
            chance_of_sums(own[:, None])[:, 0],
            np.concatenate(largest[name, kind, size]),
        ]
    together = [*pooled.values(), *([np.concatenate(term_chi2)] if with_terms else [])]
    every = [chance for own in chances.values() for chance in own]
    return {
        "p_value": overall(np.column_stack([*every, chance_of_sums(np.column_stack(together))])),
        "by_dataset": {name: overall(np.column_stack(own)) for name, own in chances.items()},
        "misfit": {name: _worst(data[name], ladders[name], observed[name]) for name in data},
    }


def _ladders(data: DataSet, fit: Linearised) -> Iterator[Ladder]:
    """Along each spectrum, and along all of them summed, where a missing line shows best."""
    statistic = fit.bins.statistics[data.name]
    variance = statistic.variance(fit.expected[fit.bins.slices[data.name]])
    bins, places = np.arange(len(variance)), data.wavelengths_aa()
    series = np.unique(data.series(), return_inverse=True)[1]
    region, row = np.divmod(bins, data.size)  # a background region repeats the rows
    apart = series[row] + region * (series.max() + 1)
    noise = variance, statistic.is_skewed, statistic.count_size()
    yield Ladder(bins, apart, places[row], *noise)
    if series.any():
        yield Ladder(bins[: data.size], np.zeros(data.size), places, *noise)


def _refitted(
    fit: Linearised, with_terms: bool, random: np.random.Generator, trials: int
) -> Iterator[tuple[NDArray, NDArray]]:
    """Batches of data less model [trial, bin], and of fitted terms. The first trial is the data."""
    effects, offsets = fit.of_parameters, fit.scores
    if with_terms:
        effects, offsets = np.vstack([effects, fit.of_terms]), np.append(offsets, fit.term_values)
    # A trial's truth is a draw from the priors, and its fit starts there.
    solving = cho_factor(effects @ effects.T + np.eye(len(effects)))

    def refitted(misfits: NDArray, starts: NDArray) -> tuple[NDArray, NDArray]:
        steps = cho_solve(solving, (misfits @ effects.T - starts).T).T
        terms = (starts + steps)[:, len(fit.scores) :]
        return (misfits - steps @ effects) / fit.root_weights, terms

    yield refitted(fit.misfit[None], offsets[None])
    batches = min(trials, math.ceil(trials * fit.bins.size / _MOST_VALUES))
    for batch in np.array_split(range(trials), batches):
        noise = fit.whitened(fit.bins.noise(fit.expected, random, len(batch)))
        yield refitted(noise, random.standard_normal((len(batch), len(effects))))


def _worst(data: DataSet, ladders: list[Ladder], misfit: NDArray) -> dict[str, Any]:
    found = min((ladder.worst(misfit) for ladder in ladders), key=lambda each: each.p_value)
    place = data.describe(found.bins % data.size)
    region = " in the background region" if found.bins[0] >= data.size else ""
    return {"where": place + region, "sigma": found.sigma}
