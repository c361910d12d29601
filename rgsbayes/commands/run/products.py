"""All that is stored beside the draws, so that a result can be shown without its data files."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.stats import spearmanr

from rgsbayes.commands.assessment import assess
from rgsbayes.commands.common.tasks import attempt_all
from rgsbayes.commands.run.free_form import free_form_products
from rgsbayes.commands.run.job import Outcome
from rgsbayes.commands.run.predictive import predictive_groups
from rgsbayes.commands.run.profiles import signal_within, true_profiles
from rgsbayes.inference.priors import Uniform
from rgsbayes.likelihood.budget.marginal import MarginalLikelihood
from rgsbayes.likelihood.problem import Problem
from rgsbayes.notes import warning
from rgsbayes.results.store.netcdf import thinned
from rgsbayes.results.store.panels import projections_group
from rgsbayes.results.summary.budget import add_errors
from rgsbayes.results.summary.derived import PERCENTILES, derive
from rgsbayes.results.summary.limits import upper_limit
from rgsbayes.results.summary.modes import by_mode
from rgsbayes.results.summary.truth import truth_entry

Groups = dict[str, xr.Dataset]
Summary = dict[str, Any]

_DERIVED_DRAWS, _CHECKED_DRAWS = 1000, 8
#: A derived quantity can be a limit if its rank correlation with a limited parameter is this high.
_FOLLOWS = 0.7


def add_products(problem: Problem, outcome: Outcome, summary: Summary) -> Groups:
    """Complete a summary, and return more groups for ``posterior.nc``.

    A part that fails is left out with a note: nothing here may cost the posterior.
    """
    if problem.is_simulated:
        truths = problem.run.true_values()
        for name in truths.keys() & summary["parameters"].keys():
            summary["parameters"][name]["truth"] = truths[name]
    made = attempt_all(
        [partial(part, problem, outcome, summary) for part in _PARTS.values()], problem.threads
    )
    groups: Groups = {}
    for name, (product, failure) in zip(_PARTS, made, strict=True):
        if product is None:
            note = f"The {name} are not stored. {failure}"
            summary["notes"].append(warning(note) if _is_a_check(_PARTS[name], summary) else note)
        else:
            groups |= product[0]
            summary |= product[1]
    quantities = summary.get("derived", {}).get("quantities", {})
    for name, more in summary.pop("sums", {}).items():
        quantities.get(name, {}).update(more)
    if assessment := summary.pop("assessment", None):
        summary["goodness"] |= assessment.goodness
        summary |= assessment.entries
        add_errors(summary, assessment.errors)
    else:
        record = {"mode": problem.run.uncertainties.mode, "failure": "see the notes."}
        summary |= {"simulated": problem.is_simulated, "uncertainties": record}
    return groups


def _is_a_check(part: object, summary: Summary) -> bool:
    """Whether numbers that are quoted without it may mislead."""
    return part is _assessment or (part is _free_form and "free_form" in summary)


def _derived(problem: Problem, outcome: Outcome, summary: Summary) -> tuple[Groups, Summary]:
    chosen, vectors = thinned(outcome.posterior, _DERIVED_DRAWS)
    derived = derive(
        problem.run.source,
        map(problem.run.parameters.from_vector, vectors),
        strips_arcmin=problem.strips_arcmin(),
    )
    limited = vectors.T[
        np.flatnonzero([row["upper_limit"] is not None for row in summary["parameters"].values()])
    ]
    assert outcome.modes is not None
    weights = np.bincount(outcome.modes) / len(outcome.modes)
    labels = outcome.modes.reshape(len(outcome.posterior.samples), -1)[:, chosen].ravel()
    quantities: dict[str, Any] = {}
    for row, (name, draws) in zip(derived.quantities, derived.draws.items(), strict=True):
        quantities[name] = {
            **{key: float(row[key]) for key in PERCENTILES},
            # About one draw, so that rounding gives a constant no spread.
            "sd": float(np.std(draws - draws[0])) if np.isfinite(draws).all() else np.inf,
            "unit": str(row["unit"]),
            "upper_limit": _derived_limit(draws, limited),
        }
        if separate := by_mode(draws, labels, weights):
            quantities[name] |= {"upper_limit": None, "by_mode": separate}
    band_kev = derived.quantities.meta["band_kev"]
    entry = {"band_kev": band_kev, "draws": len(vectors), "quantities": quantities}
    draws = np.reshape(list(derived.draws.values()), (len(quantities), -1, len(chosen)))
    coordinates = {"quantity": list(quantities), "chain": np.arange(draws.shape[1]), "draw": chosen}
    groups = {"derived": xr.Dataset({"value": (tuple(coordinates), draws)}, coordinates)}
    if len(derived.profiles):
        table = derived.profiles
        table["signal_within"] = signal_within(table, outcome.likelihood, outcome.best)
        if problem.is_simulated:
            table["truth"] = true_profiles(table, problem.run.truth or problem.run)
        columns = table.columns.items()
        groups["profiles"] = xr.Dataset({key: ("row", np.array(each)) for key, each in columns})
    return groups, {"derived": entry}


def _derived_limit(draws: np.ndarray, limited: np.ndarray) -> float | None:
    """A limit, if the quantity rises with a parameter that has one and may itself be zero."""
    if not (np.isfinite(draws).all() and 0 <= draws.min() < draws.max()):
        return None
    if not any(spearmanr(draws, each).statistic > _FOLLOWS for each in limited):
        return None
    return upper_limit(draws, Uniform(0, 2 * draws.max()))


def _free_form(problem: Problem, outcome: Outcome, _: Summary) -> tuple[Groups, Summary]:
    groups, rows = free_form_products(problem.run, outcome)
    return groups, {"sums": rows}


def _projections(problem: Problem, outcome: Outcome, _: Summary) -> tuple[Groups, Summary]:
    best, found = problem.run.parameters.from_vector(outcome.best), []
    for index, data in enumerate(problem.data.values()):
        seed = ("projections", problem.run.sampler.seed, index)
        found += data.projections(partial(problem.simulate_one, data, best, seed, problem.threads))
    return {"projections": projections_group(found)} if found else {}, {}


def _assessment(problem: Problem, outcome: Outcome, _: Summary) -> tuple[Groups, Summary]:
    likelihood = outcome.likelihood
    found = assess(problem, likelihood, outcome.best, with_derived=True)
    if isinstance(likelihood, MarginalLikelihood):
        draws = thinned(outcome.posterior, _CHECKED_DRAWS)[1]
        found.entries["uncertainties"]["approximation_error"] = likelihood.approximation_error(
            draws
        )
    return {}, {"assessment": found}


def _predictions(problem: Problem, outcome: Outcome, _: Summary) -> tuple[Groups, Summary]:
    return predictive_groups(problem, outcome), {}


def _truth(_: Problem, outcome: Outcome, summary: Summary) -> tuple[Groups, Summary]:
    truth = [row.get("truth") for row in summary["parameters"].values()]
    if not truth or None in truth or "free_form" in summary or not outcome.posterior.converged:
        return {}, {}
    entry = truth_entry(outcome.posterior, np.array(truth), outcome.likelihood.log_likelihood)
    return {}, {"truth": entry}


#: Each gives groups, and entries for the summary. The longest come first, so workers end together.
_PARTS = {
    "derived quantities": _derived,
    "goodness of fit and error budget": _assessment,
    "zones and limits of free-form gas": _free_form,
    "event projections": _projections,
    "model's predictions": _predictions,
    "truth's joint probabilities": _truth,
}
