"""The best fit, and ``fit.json``."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from rgsbayes.commands.assessment import assess
from rgsbayes.commands.common.progress import Counted, Report, progress_report, silently
from rgsbayes.commands.plot import write_fit_plots
from rgsbayes.config.run import count_free
from rgsbayes.errors import InputError
from rgsbayes.inference.parallel.workers import open_workers
from rgsbayes.inference.priors import Peaked, has_latents, ordinary
from rgsbayes.inference.search.best_fit import Optimum, fit_cost, minimise, nearest_fit
from rgsbayes.likelihood.approximate.quadratic import Quadratic, doubt_lines
from rgsbayes.likelihood.budget.marginal import MarginalLikelihood, marginalised
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.store import status as statuses
from rgsbayes.results.store.files import write_new
from rgsbayes.results.store.json_file import to_json
from rgsbayes.results.store.provenance import provenance_of
from rgsbayes.results.store.stored_fit import FIT_FILE, FORMAT
from rgsbayes.results.summary import parameters as summaries
from rgsbayes.results.summary.budget import add_errors
from rgsbayes.results.summary.free_form import free_form_entries
from rgsbayes.results.summary.verdict import verdict_of
from rgsbayes.source.components.free_form import free_forms

_NEAR_A_LIMIT = 0.001  # of a prior's probability


def check_can_fit(problem: Problem) -> None:
    count_free(problem.run)
    size = len(ordinary(problem.run.parameters.free))
    data = problem.data.values()
    events = sum(
        each.statistic.observed.sum() if each.statistic.is_counts else np.inf for each in data
    )
    for count, things in ((events, "events"), (sum(each.size for each in data), "bins")):
        if count < size:
            raise InputError(
                f"{problem.run.path}: too few {things} to fit: {count:.0f} are selected, for "
                f"{size} free parameters. Widen the selection, or use `run` for upper limits"
            )


def for_fitting(
    likelihood: JointLikelihood, seed: int, start: np.ndarray | None = None
) -> JointLikelihood:
    """Corrected, unless its photons are replayed: their noise would swamp the derivatives."""
    return likelihood.corrected(seed, start) if likelihood.smooth else likelihood


def find_best(
    problem: Problem, method: str, seed: int, report: Report = silently
) -> tuple[JointLikelihood, Optimum]:
    """The likelihood to fit with, and its optimum."""

    def tell(done: int) -> None:
        report(0.7 - 0.4 / (1 + done / 4), f"Searching for the best fit: step {done}")

    check_can_fit(problem)
    report(0.0, "Tallying photons")
    likelihood = for_fitting(problem.likelihood(), seed)
    parallel = method == "auto" and likelihood.smooth
    report(0.3, "Searching for the best fit")
    with open_workers(likelihood, problem.threads if parallel else 1) as pool:
        best = minimise(Counted(pool.held, pool.count, pool.executor, tell=tell), method, seed)
    if not problem.marginalises:
        return likelihood, best
    report(0.7, "Marginalising the systematic errors")
    marginal = marginalised(likelihood, problem.budget(likelihood), best.vector)
    with threadpool_limits(1):
        found = nearest_fit(marginal, marginal.anchor)
    # Rivals are those of the plain likelihood, since the terms are anchored at one optimum.
    spent = found.evaluations + best.evaluations
    return marginal, replace(found, evaluations=spent, rivals=best.rivals, notes=best.notes)


def for_evaluating(problem: Problem, plain: JointLikelihood) -> JointLikelihood:
    """The likelihood that `run` would sample."""
    seed, parameters = problem.seed(None), plain.parameters
    if not problem.marginalises:
        return for_fitting(plain, seed)
    start = np.empty(0)
    if parameters:
        with open_workers(plain, 1) as pool:
            start = minimise(pool, "auto", seed).vector
    return at_best(problem, plain, start)


def at_best(problem: Problem, plain: JointLikelihood, best: np.ndarray) -> JointLikelihood:
    """With any terms that are marginalised, as they are about a known optimum."""
    return marginalised(plain, problem.budget(plain), best) if problem.marginalises else plain


def fit_notes(problem: Problem, likelihood: JointLikelihood, best: Optimum) -> list[str]:
    """What a user of this fit should know."""
    notes = [*problem.notes, *(likelihood.correction.notes if likelihood.correction else ())]
    notes += best.notes
    if not best.converged:
        notes.append("The optimiser stopped before it had settled: try another seed or method.")
    if not likelihood.smooth:
        notes.append(
            "With smoothing: replay the statistic is rough, and its minimum moves with "
            "likelihood.seed. Fit again with another seed to see by how much."
        )
    if likelihood.needs_correction and not likelihood.correction:
        notes.append(
            f"{problem.statistic} is not calibrated under replay: its minimum may be biased, and "
            "its differences do not give confidence intervals."
        )
    notes += [
        f"The fit lies against the constraint {text}, so its errors are only a guide."
        for text in problem.run.constraints.reached(
            likelihood.parameter_set.from_vector(best.vector)
        )
    ]
    if has_latents(likelihood.parameters):
        notes.append(
            "The best fit of free-form gas leans on its prior, and errors from the curvature are "
            "only a rough guide. `run` gives intervals, and those of the gas itself."
        )
    for index, parameter in enumerate(ordinary(likelihood.parameters)):
        if _edge_of(likelihood, best.vector, index):
            notes.append(f"{parameter.name} is at the edge of its prior, {parameter.prior}.")
    return notes


def run_fit(
    problem: Problem, folder: Path | None, method: str, seed: int, progress: bool = False
) -> dict[str, Any]:
    """The content of ``fit.json``. If there is a folder, that is written, with the fit's plots."""
    began = time.monotonic()
    with progress_report(progress) as report:
        likelihood, best = find_best(problem, method, seed, report)
        report(0.8, "Estimating the errors")
        with threadpool_limits(1):
            summary = _summary(problem, likelihood, best)
        summary |= {"method": method, "seed": seed, "seconds": time.monotonic() - began}
        if folder:
            write_new(folder / FIT_FILE, to_json(summary).encode())
            report(0.9, "Drawing the fit")
            values = likelihood.parameter_set.from_vector(best.vector)
            write_fit_plots(problem, likelihood, values, folder)
    return summary


def _summary(problem: Problem, likelihood: JointLikelihood, best: Optimum) -> dict[str, Any]:
    chi2, bins = likelihood.goodness(best.vector)
    assessment = assess(problem, likelihood, best.vector, with_derived=False)
    summary: dict[str, Any] = {
        "format": FORMAT,
        "status": statuses.CONVERGED if best.converged else statuses.NOT_CONVERGED,
        "statistic": problem.statistic,
        "parameters": {
            parameter.name: {
                "best": float(best.vector[index]),
                "unit": parameter.unit,
                "prior": str(parameter.prior),
                "prior_edge": _edge_of(likelihood, best.vector, index),
            }
            for index, parameter in enumerate(ordinary(likelihood.parameters))
        },
        "log_likelihood": likelihood.log_likelihood(best.vector),
        "goodness": {"chi2": chi2, "bins": bins} | assessment.goodness,
        "datasets": _by_dataset(likelihood, best.vector, assessment.goodness),
        "adjustment": likelihood.correction and likelihood.correction.record,
        "evaluations": best.evaluations,
        "calibration": problem.calibration,
        "atomic_data": list(problem.run.source.atomic_data),
        "notes": fit_notes(problem, likelihood, best),
        "provenance": provenance_of(problem.run),
    }
    if best.rivals:
        summary["modes"] = [
            {
                "weight": rival.weight,
                "parameters": dict(zip(summary["parameters"], rival.vector.tolist(), strict=False)),
                "delta_chi2": rival.cost - best.rivals[0].cost,
            }
            for rival in best.rivals
        ]
    values = likelihood.parameter_set.from_vector(best.vector)
    summary |= assessment.entries | free_form_entries(
        free_forms(likelihood.source.components), values
    )
    if likelihood.smooth:
        _add_curvature(summary, likelihood, best.vector)
    add_errors(summary, assessment.errors)
    if likelihood.smooth:
        summary["notes"] += summaries.poor_fit_notes(
            summary["goodness"], len(summary["parameters"])
        )
    summary["verdict"] = verdict_of(summary)
    return summary


def _by_dataset(
    likelihood: JointLikelihood, vector: np.ndarray, goodness: dict[str, Any]
) -> dict[str, dict[str, Any]]:
    """``value`` is −2 ln L from a perfect fit: Cash's C, or χ²."""
    bins = likelihood.bins
    differences, variances = likelihood.misfit(vector)
    squares, expected = bins.split(differences**2 / variances), likelihood.expected(vector)
    return {
        name: {
            "statistic": statistic.name,
            "value": -2 * statistic.log_likelihood(expected[name]),
            "chi2": float(squares[name].sum()),
            "bins": len(squares[name]),
            "p_value": goodness.get("by_dataset", {}).get(name),
        }
        for name, statistic in likelihood.statistics.items()
    }


def _add_curvature(
    summary: dict[str, Any], likelihood: JointLikelihood, vector: np.ndarray
) -> None:
    """Give each parameter its ``sd``, and the summary their ``covariance``."""
    terms = likelihood.terms if isinstance(likelihood, MarginalLikelihood) else None
    quadratic, rows = Quadratic(likelihood, vector, terms), summary["parameters"]
    found = quadratic.about_fit()
    doubts = quadratic.doubts(found)
    for row, sd, doubt in zip(rows.values(), found.sd[: len(rows)].tolist(), doubts, strict=True):
        row |= {"sd": sd, "doubt": doubt or None}
    summary["covariance"] = found.of_values[: len(rows), : len(rows)].tolist()
    if lines := doubt_lines(list(rows), doubts):
        summary["notes"].append(
            f"Some errors are only a guide: {'; '.join(lines)}. `scan` or `run` gives intervals."
        )


def _edge_of(likelihood: JointLikelihood, vector: np.ndarray, index: int) -> str | None:
    """In a wide prior, a value can lie near a limit and yet many σ from it."""
    prior = likelihood.parameters[index].prior
    below = prior.to_unit(vector[index])
    if _NEAR_A_LIMIT <= below <= 1 - _NEAR_A_LIMIT:
        return None
    is_upper, at_limit = int(below > 0.5), vector.copy()
    at_limit[index] = prior.bounds[is_upper]
    is_far_out = isinstance(prior, Peaked) and abs(prior.pull(vector[index])) > 3
    if is_far_out or fit_cost(likelihood, at_limit) < fit_cost(likelihood, vector) + 4:
        return ("lower", "upper")[is_upper]
    return None
