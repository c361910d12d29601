"""What some of a posterior's draws predict: bands, replicated data and pointwise likelihoods."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rgsbayes.commands.common.panels import Panels
from rgsbayes.commands.run.job import Outcome
from rgsbayes.likelihood.problem import Problem
from rgsbayes.numerics import streams
from rgsbayes.results.store.netcdf import bin_dimension, by_draw, thinned
from rgsbayes.results.store.panels import panels_group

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
    panels = Panels(problem, likelihood, problem.run.parameters.from_vector(outcome.best))
    generator = np.random.default_rng([problem.run.sampler.seed, streams.POSTERIOR_PREDICTIVE])
    kept = list(statistics) if bins <= MOST_BINS else []
    replicas: dict[str, list[NDArray]] = {name: [] for name in kept}
    squares: dict[str, list[NDArray]] = {name: [] for name in kept}
    for vector in vectors:
        expected = likelihood.expected(vector)
        panels.add_draw({name: statistics[name].mean(each) for name, each in expected.items()})
        for name in kept:
            replicas[name].append(statistics[name].simulated(expected[name], generator).observed)
            squares[name].append(statistics[name].residuals(expected[name]) ** 2)

    groups = {"panels": panels_group(panels.finished()), "constant_data": _bins(problem, outcome)}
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


def _bins(problem: Problem, outcome: Outcome) -> xr.Dataset:
    """The description of each data set's bins, and the best fit there."""
    likelihood, columns = outcome.likelihood, dict[str, tuple[str, NDArray]]()
    for name, expected in likelihood.expected(outcome.best).items():
        data, mean = problem.data[name], likelihood.statistics[name].mean(expected)
        regions = len(mean) // data.size  # a background region repeats the rows
        described = {key: np.tile(column, regions) for key, column in data.rows.items()}
        described["best_fit"] = mean.astype(np.float32)
        columns |= {f"{name}.{key}": (bin_dimension(name), each) for key, each in described.items()}
    return xr.Dataset(columns)
