"""All that is stored beside the draws, so that a result can be shown without its data files."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.stats import spearmanr

from rgsbayes.inference.posterior import Posterior
from rgsbayes.inference.priors import Uniform
from rgsbayes.results.limits import upper_limit
from rgsbayes.results.netcdf import thinned
from rgsbayes.results.panels import projections_group
from rgsbayes.workflow.derived import PERCENTILES, derive
from rgsbayes.workflow.job import Outcome
from rgsbayes.workflow.predictive import predictive_groups
from rgsbayes.workflow.problem import Problem
from rgsbayes.workflow.projections import projections_of
from rgsbayes.workflow.tasks import side_by_side
from rgsbayes.workflow.views import is_simulated

Groups = dict[str, xr.Dataset]
Summary = dict[str, Any]

_DERIVED_DRAWS = 200
#: A derived quantity can be a limit if its rank correlation with a limited parameter is this high.
_FOLLOWS = 0.7


def add_products(problem: Problem, outcome: Outcome, summary: Summary) -> Groups:
    """Complete a summary, and return more groups for ``posterior.nc``.

    A part that fails is left out with a note: nothing here may cost the posterior.
    """
    _add_limits(outcome.posterior, summary)
    if not problem.data:  # a bare likelihood
        return {}
    if all(map(is_simulated, problem.data.values())):
        truths = problem.run.parameters.values()
        for name, row in summary["parameters"].items():
            row["truth"] = truths[name]
    made = side_by_side(
        [partial(part, problem, outcome, summary) for part in _PARTS.values()], problem.threads
    )
    groups: Groups = {}
    for name, (product, failure) in zip(_PARTS, made, strict=True):
        if product is None:
            summary["notes"].append(f"The {name} are not stored. {failure}")
        else:
            groups |= product[0]
            summary |= product[1]
    return groups


def _add_limits(posterior: Posterior, summary: Summary) -> None:
    for parameter, draws in zip(posterior.parameters, posterior.pooled.T, strict=True):
        row = summary["parameters"][parameter.name]
        is_low = row["prior_edge"] == "lower" and np.isfinite(parameter.prior.bounds[0])
        row["upper_limit"] = upper_limit(draws, parameter.prior) if is_low else None


def _derived(problem: Problem, outcome: Outcome, summary: Summary) -> tuple[Groups, Summary]:
    chosen, vectors = thinned(outcome.posterior, _DERIVED_DRAWS)
    derived = derive(problem.run.source, map(problem.run.parameters.from_vector, vectors))
    limited = vectors.T[[row["upper_limit"] is not None for row in summary["parameters"].values()]]
    quantities = {}
    for row, (name, draws) in zip(derived.quantities, derived.draws.items(), strict=True):
        quantities[name] = {
            **{key: float(row[key]) for key in PERCENTILES},
            "unit": str(row["unit"]),
            "upper_limit": _derived_limit(draws, limited),
        }
    band_kev = derived.quantities.meta["band_kev"]
    entry = {"band_kev": band_kev, "draws": len(vectors), "quantities": quantities}
    draws = np.reshape(list(derived.draws.values()), (len(quantities), -1, len(chosen)))
    coordinates = {"quantity": list(quantities), "chain": np.arange(draws.shape[1]), "draw": chosen}
    groups = {"derived": xr.Dataset({"value": (tuple(coordinates), draws)}, coordinates)}
    if len(derived.profiles):
        columns = derived.profiles.columns.items()
        groups["profiles"] = xr.Dataset({key: ("row", np.array(each)) for key, each in columns})
    return groups, {"derived": entry}


def _derived_limit(draws: np.ndarray, limited: np.ndarray) -> float | None:
    """A limit, if the quantity rises with a parameter that has one and may itself be zero."""
    if not (np.isfinite(draws).all() and 0 <= draws.min() < draws.max()):
        return None
    if not any(spearmanr(draws, each).statistic > _FOLLOWS for each in limited):
        return None
    return upper_limit(draws, Uniform(0, 2 * draws.max()))


def _projections(problem: Problem, outcome: Outcome, _: Summary) -> tuple[Groups, Summary]:
    found = projections_of(problem, problem.run.parameters.from_vector(outcome.best))
    return {"projections": projections_group(found)} if found else {}, {}


def _predictions(problem: Problem, outcome: Outcome, _: Summary) -> tuple[Groups, Summary]:
    return predictive_groups(problem, outcome), {}


#: Each gives groups, and entries for the summary.
_PARTS = {
    "event projections": _projections,
    "model's predictions": _predictions,
    "derived quantities": _derived,
}
