"""What some of a posterior's draws predict: bands, replicated data and pointwise likelihoods."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rgsbayes.commands.run.job import Outcome
from rgsbayes.commands.run.panels import Display, Fitted
from rgsbayes.datasets.base import series_of
from rgsbayes.likelihood.problem import Problem
from rgsbayes.numerics import streams
from rgsbayes.results.store.netcdf import bin_dimension, by_draw, thinned
from rgsbayes.results.store.panels import Panel, panels_group

_FEWEST_DRAWS, _MOST_DRAWS = 100, 400
#: Draws times bins. Each takes about two bytes in the file.
_USUAL_VALUES = 1_500_000
#: With more bins than this, only the bands are kept.
MOST_BINS = 200_000
#: ln L of a bin is rounded to this, so that it compresses.
_RESOLUTION = 2.0**-12


def predictive_groups(problem: Problem, outcome: Outcome) -> dict[str, xr.Dataset]:
    """The groups of ``posterior.nc`` that need the likelihood."""
    likelihood = outcome.likelihood
    statistics = likelihood.statistics
    bins = sum(len(each.observed) for each in statistics.values())
    count = min(max(_USUAL_VALUES // bins, _FEWEST_DRAWS), _MOST_DRAWS)
    chosen, vectors = thinned(outcome.posterior, count)
    displays, constants = _at_best_fit(problem, outcome)
    generator = np.random.default_rng([problem.run.sampler.seed, streams.POSTERIOR_PREDICTIVE])
    kept = list(statistics) if bins <= MOST_BINS else []
    replicas: dict[str, list[NDArray]] = {name: [] for name in kept}
    squares: dict[str, list[NDArray]] = {name: [] for name in kept}
    for vector in vectors:
        for name, expected in likelihood.expected(vector).items():
            statistic = statistics[name]
            mean = statistic.mean(expected)
            for display in displays[name]:
                display.add_draw(mean)
            if kept:
                replicas[name].append(statistic.simulated(expected, generator).observed)
                squares[name].append(statistic.residuals(expected) ** 2)

    panels: list[Panel] = [display.panel() for each in displays.values() for display in each]
    groups = {"panels": panels_group(panels), "constant_data": constants}
    if kept:
        groups["posterior_predictive"] = by_draw(replicas, outcome.posterior, chosen)
    # Neither a pseudo-likelihood nor a marginal one is a sum over bins.
    if kept and not (likelihood.needs_correction or likelihood.is_marginal):
        heights = {
            name: statistics[name].saturated_by_bin - np.array(squares[name]) / 2 for name in kept
        }
        rounded = {
            name: np.round(each / _RESOLUTION) * _RESOLUTION for name, each in heights.items()
        }
        groups["log_likelihood"] = by_draw(rounded, outcome.posterior, chosen)
    return groups


def _at_best_fit(problem: Problem, outcome: Outcome) -> tuple[dict[str, list[Display]], xr.Dataset]:
    """Each data set's panels, and the description of its bins."""
    likelihood, best = outcome.likelihood, problem.run.parameters.from_vector(outcome.best)
    backgrounds = likelihood.parts(best)[1]
    displays, columns = {}, dict[str, tuple[str, NDArray]]()
    for name, expected in likelihood.expected(outcome.best).items():
        data, statistic = problem.data[name], likelihood.statistics[name]
        mean = statistic.mean(expected)
        background = mean - expected + backgrounds[name]
        fitted = Fitted(statistic.observed, mean, statistic.variance(expected), background)
        displays[name] = [
            Display(each, fitted) for each in series_of(data, likelihood.source, best)
        ]
        regions = len(mean) // data.size  # a background region repeats the rows
        described = {key: np.tile(column, regions) for key, column in data.rows.items()}
        described["best_fit"] = mean.astype(np.float32)
        columns |= {f"{name}.{key}": (bin_dimension(name), each) for key, each in described.items()}
    return displays, xr.Dataset(columns)
