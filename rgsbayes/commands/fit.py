"""``fit.json``: the best fit, with its errors and its checks."""

import time
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from rgsbayes.commands.assessment import assess
from rgsbayes.commands.common.optimum import edge_of, find_best, fit_notes
from rgsbayes.commands.common.progress import progress_report
from rgsbayes.commands.plot import write_fit_plots
from rgsbayes.inference.priors import ordinary
from rgsbayes.inference.search.best_fit import Optimum
from rgsbayes.likelihood.approximate.quadratic import Quadratic, doubt_lines
from rgsbayes.likelihood.budget.marginal import MarginalLikelihood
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
                "prior_edge": edge_of(likelihood, best.vector, index),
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
