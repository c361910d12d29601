"""The numbers in ``summary.json``."""

from typing import Any

import numpy as np
from scipy.special import chdtrc

from rgsbayes.inference.posterior import Posterior
from rgsbayes.results.summary.limits import prior_edge, upper_limit

_POOR_FIT_PROBABILITY = 1e-4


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


def poor_fit_notes(chi2: float, bins: int, free: int) -> list[str]:
    """A warning, if so large a χ² would be very unlikely under a true model."""
    degrees = max(bins - free, 1)
    if chdtrc(degrees, chi2) >= _POOR_FIT_PROBABILITY:
        return []
    return [
        f"The fit is poor: χ² = {chi2:.1f} for {degrees} degrees of freedom. The intervals "
        "assume that the model and the calibration are right, and may be too narrow."
    ]


def add_limits(posterior: Posterior, summary: dict[str, Any]) -> None:
    """Give each parameter of a finished run its upper limit, or None."""
    for parameter, draws in zip(posterior.parameters, posterior.pooled.T, strict=True):
        row = summary["parameters"][parameter.name]
        is_low = row["prior_edge"] == "lower" and np.isfinite(parameter.prior.bounds[0])
        row["upper_limit"] = upper_limit(draws, parameter.prior) if is_low else None
