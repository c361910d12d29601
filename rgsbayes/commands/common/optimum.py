"""Finding the best fit, for the commands that begin with it."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from rgsbayes.commands.common.progress import Counted, Report, silently
from rgsbayes.config.run import count_free
from rgsbayes.errors import InputError
from rgsbayes.inference.parallel.workers import open_workers
from rgsbayes.inference.priors import Peaked, has_latents, ordinary
from rgsbayes.inference.search.best_fit import Optimum, fit_cost, minimise, nearest_fit
from rgsbayes.likelihood.budget.marginal import marginalised
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.likelihood.problem import Problem
from rgsbayes.notes import warning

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
            warning(
                f"{problem.statistic} is not calibrated under replay: its minimum may be biased, "
                "and its differences do not give confidence intervals."
            )
        )
    notes += [
        warning(f"The fit lies against the constraint {text}, so its errors are only a guide.")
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
        if edge_of(likelihood, best.vector, index):
            notes.append(f"{parameter.name} is at the edge of its prior, {parameter.prior}.")
    return notes


def edge_of(likelihood: JointLikelihood, vector: np.ndarray, index: int) -> str | None:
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
