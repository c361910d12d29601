"""What a fit or a posterior says of its own errors: goodness of fit, the budget and the extent."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.inference.priors import ordinary
from rgsbayes.inference.space import from_scores
from rgsbayes.likelihood.budget.linear import Linearised, Sensitivity
from rgsbayes.likelihood.budget.marginal import MarginalLikelihood
from rgsbayes.likelihood.goodness import goodness_of_fit
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.summary.budget import DERIVED, Errors, term_rows
from rgsbayes.results.summary.derived import numbers_of

#: In scores, the most over which a derived quantity's gradient is taken.
_LARGEST_STEP = 0.1
_ROUNDING = 1e-12


class Assessment(NamedTuple):
    """Entries for a summary, and the errors of each parameter and derived quantity by name."""

    goodness: dict[str, Any]
    entries: dict[str, Any]
    errors: dict[str, Errors]


def assess(
    problem: Problem, likelihood: JointLikelihood, best: NDArray, with_derived: bool
) -> Assessment:
    """Everything is linear about the best fit. ``entries`` say so if there is no budget."""
    settings = problem.run.uncertainties
    record: dict[str, Any] = {"mode": settings.mode, "sizes": settings.written()}
    del record["sizes"]["mode"]
    entries: dict[str, Any] = {
        "simulated": problem.is_simulated,
        "uncertainties": record,
        "extent": None,
    }
    if not likelihood.smooth:
        record["failure"] = "replayed photons are too rough to take derivatives of."
        return Assessment({}, entries, {})
    terms = outer = None
    if settings.mode != "none":
        values = likelihood.parameter_set.from_vector(best)
        budget = problem.budget(likelihood)
        if isinstance(likelihood, MarginalLikelihood):
            terms = likelihood.terms
        else:
            terms = budget.terms(likelihood, values)
        try:
            outer = budget.outer_light(values)
        except InputError as error:
            entries["extent"] = {"failure": str(error)}
    fit = Linearised(likelihood, best, terms)
    goodness = goodness_of_fit(problem.data, fit, likelihood.is_marginal, problem.run.sampler.seed)
    if terms is None:
        return Assessment(goodness, entries, {})

    sensitivity, parameters = Sensitivity(fit), likelihood.parameters
    record["terms"] = term_rows(terms.names, *sensitivity.pulls)
    if not parameters:
        return Assessment(goodness, entries, {})
    spread = np.sqrt(sum(sensitivity.variances(np.eye(len(parameters))).values()))
    # Over the whole error, since a prior's edge makes the map from scores far from linear.
    ends = (from_scores(parameters, fit.scores + side * spread) for side in (1, -1))
    names = [parameter.name for parameter in ordinary(parameters)]
    gradients = dict(zip(names, np.diag(np.subtract(*ends) / (2 * spread)), strict=False))
    if with_derived:
        strips = problem.strips_arcmin()

        def derived(scores: NDArray) -> dict[str, float]:
            vector = from_scores(parameters, scores)
            return numbers_of(
                problem.run.source, likelihood.parameter_set.from_vector(vector), strips
            )

        found = _gradients(derived, fit.scores, np.minimum(spread, _LARGEST_STEP))
        gradients |= {DERIVED + name: gradient for name, gradient in found.items()}
    matrix = np.reshape(list(gradients.values()), (len(gradients), len(parameters)))
    variances, shifts = sensitivity.variances(matrix), matrix @ sensitivity.shift
    cut_off = None
    if outer:
        # If the gas does go on, a model that has it needs that much less from the rest.
        cut_off = -matrix @ sensitivity.misled_by(fit.whitened(fit.bins.joined(outer)))
    errors = {
        name: Errors(
            {source: float(np.sqrt(variance[i])) for source, variance in variances.items()},
            float(shifts[i]),
            None if cut_off is None else float(cut_off[i]),
        )
        for i, name in enumerate(gradients)
    }
    return Assessment(goodness, entries, errors)


def _gradients(
    function: Callable[[NDArray], dict[str, float]], scores: NDArray, steps: NDArray
) -> dict[str, NDArray]:
    """Of those of a function's numbers that are finite at every point that is tried."""
    pairs = [(function(scores + step), function(scores - step)) for step in np.diag(steps)]
    found = {}
    for name in pairs[0][0]:
        up, down = np.transpose([[each.get(name, np.nan) for each in pair] for pair in pairs])
        with np.errstate(invalid="ignore"):
            is_real = np.abs(up - down) > _ROUNDING * np.abs(up)
            found[name] = (up - down) * is_real / (2 * steps)
    return {name: gradient for name, gradient in found.items() if np.isfinite(gradient).all()}
