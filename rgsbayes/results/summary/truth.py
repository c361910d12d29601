"""How far a simulation's truth lies from its posterior, in all parameters at once."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from rgsbayes.inference.posterior import Posterior
from rgsbayes.inference.priors import Peaked

#: Below this, chance is no good explanation. It is 3 σ.
_UNLIKELY = 0.0027


def truth_entry(
    posterior: Posterior, truth: np.ndarray, log_likelihood: Callable[[np.ndarray], float]
) -> dict[str, Any]:
    """``p_value`` is the share of the posterior that is less probable than the truth.

    Densities are taken on the scales on which the priors are flat or normal. For truths drawn
    from the priors this share is uniform, whatever the posterior's shape.
    """
    priors = [each.prior for each in posterior.parameters]
    is_allowed = all(p.bounds[0] <= x <= p.bounds[1] for p, x in zip(priors, truth, strict=True))
    points = np.vstack([posterior.pooled, truth])
    heights = np.append(posterior.log_likelihood, log_likelihood(truth) if is_allowed else -np.inf)
    for prior, column in zip(priors, points.T, strict=True):
        if is_allowed and isinstance(prior, Peaked):
            heights = heights - np.vectorize(prior.pull)(column) ** 2 / 2
    lower, upper = np.quantile(posterior.pooled, ndtr([-2, 2]), axis=0)
    return {
        "p_value": float(np.mean(heights[:-1] <= heights[-1])),
        "resolution": float(1 / posterior.ess.min()),
        "beyond_2_sigma": int(np.sum((truth < lower) | (truth > upper))),
    }


def joint_probability(entry: Mapping[str, Any]) -> str:
    """Such as "p = 0.21". The draws cannot measure a share below their resolution."""
    if entry["p_value"] < entry["resolution"]:
        return f"p < {entry['resolution']:.1g}"
    return f"p = {entry['p_value']:.2g}"


def truth_lines(summary: Mapping[str, Any]) -> list[str]:
    if not (entry := summary.get("truth")):
        return []
    chance, count, far = entry["p_value"], len(summary["parameters"]), entry["beyond_2_sigma"]
    text = f"The simulation's truth has a joint probability of {joint_probability(entry)}"
    if chance < _UNLIKELY:
        return [f"{text}: the posterior excludes it. Does the fitted model hold the true one?"]
    lines = [f"{text}, as likely as {abs(ndtri(chance / 2)):.1f} σ in one parameter."]
    if far > 1:
        lines.append(
            f"Singly, {far} of the {count} lie over 2 σ out; correlated parameters stray together, "
            "so only the joint figure tells of a bias."
        )
    return lines
