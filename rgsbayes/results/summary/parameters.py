"""The numbers in ``summary.json``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import chdtrc

from rgsbayes.inference.posterior import Posterior
from rgsbayes.inference.priors import Prior
from rgsbayes.results.summary.limits import prior_edge, upper_limit
from rgsbayes.results.summary.modes import by_mode, mode_labels

#: A fit is poor below this p-value; or, where only χ² on the data's own bins is known, the second.
POOR_FIT, _POOR_CHI2 = 1e-3, 1e-4


def summarise(posterior: Posterior, best: np.ndarray) -> dict[str, Any]:
    """The part of a summary that comes from the sampler."""
    lower, median, upper = np.percentile(posterior.pooled, [16, 50, 84], axis=0)
    sd = posterior.pooled.std(axis=0)
    parameters = {
        parameter.name: {
            "median": median[i],
            "sd": sd[i],
            "lower": lower[i],
            "upper": upper[i],
            "best": best[i],
            "unit": parameter.unit,
            "r_hat": None if posterior.r_hat is None else posterior.r_hat[i],
            "ess": posterior.ess[i],
            "ess_tail": None if posterior.tail_ess is None else posterior.tail_ess[i],
            "prior": str(parameter.prior),
            "prior_edge": prior_edge(posterior.pooled[:, i], parameter.prior),
        }
        for i, parameter in enumerate(posterior.parameters)
    }
    evidence = posterior.log_evidence
    return {
        "parameters": parameters,
        "log_evidence": evidence and {"value": evidence[0], "error": evidence[1]},
        "sampling": posterior.details,
    }


def add_modes_and_limits(posterior: Posterior, summary: dict[str, Any]) -> np.ndarray:
    """Give a finished run its modes, if there are several, and each parameter its upper limit.

    Returns the mode of each of the pooled draws.
    """
    draws, names = posterior.pooled, list(summary["parameters"])
    if not names:
        return np.zeros(len(draws), int)
    labels = mode_labels(posterior.parameters, draws, float(posterior.ess.min()))
    weights = np.bincount(labels) / len(labels)
    modes = [draws[labels == label] for label in range(len(weights))]
    for index, parameter in enumerate(posterior.parameters):
        row, prior = summary["parameters"][parameter.name], parameter.prior
        row["upper_limit"] = _limit(draws[:, index], prior)
        if separate := by_mode(draws[:, index], labels, weights):
            edges = {prior_edge(mode[:, index], prior) for mode in modes} - {None}
            edge = "both" if len(edges) > 1 else next(iter(edges), None)
            row |= {"upper_limit": None, "prior_edge": edge, "by_mode": separate}
            for own, mode in zip(separate, modes, strict=True):
                own["upper_limit"] = _limit(mode[:, index], prior)
    if len(modes) > 1:
        summary["modes"] = [
            {"weight": weight, "parameters": dict(zip(names, np.median(mode, axis=0), strict=True))}
            for weight, mode in zip(weights, modes, strict=True)
        ]
    return labels


def _limit(draws: np.ndarray, prior: Prior) -> float | None:
    is_low = prior_edge(draws, prior) == "lower" and np.isfinite(prior.bounds[0])
    return upper_limit(draws, prior) if is_low else None


def poor_fit_notes(goodness: Mapping[str, Any], free: int) -> list[str]:
    """A warning, if such residuals would be very unlikely under a true model."""
    chi2, degrees = goodness["chi2"], max(goodness["bins"] - free, 1)
    text = f"The fit is poor: χ² = {chi2:.1f} for {degrees} degrees of freedom"
    if "p_value" not in goodness:
        if chdtrc(degrees, chi2) >= _POOR_CHI2:
            return []
    elif goodness["p_value"] >= POOR_FIT:
        return []
    else:
        name = min(goodness["by_dataset"], key=goodness["by_dataset"].get)
        worst = goodness["misfit"][name]
        side = "high" if worst["sigma"] > 0 else "low"
        text += (
            f", and p = {goodness['p_value']:.2g} on groups of all sizes. It is worst in {name}, "
            f"where the data are {abs(worst['sigma']):.1f} σ {side}"
            f" at {worst['where']}"
        )
    return [f"{text}. The intervals assume that the model is right, and may be too narrow."]
