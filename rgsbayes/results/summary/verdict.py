"""Whether a result can be relied on, in plain sentences."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from rgsbayes.inference.diagnostics import ESS_LIMIT, R_HAT_LIMIT
from rgsbayes.inference.simulator_error import (
    LOG_LIKELIHOOD_LIMIT,
    SHIFT_LIMIT_SIGMA,
    SimulatorError,
)
from rgsbayes.results.store import status as statuses
from rgsbayes.results.summary import parameters as summaries

GOOD, WARNING, BAD, NEUTRAL = "good", "warning", "bad", "neutral"
_EDGES = {
    "lower": "is pressed against the lower end of",
    "upper": "is pressed against the upper end of",
    "both": "fills",
}


class Finding(NamedTuple):
    topic: str
    level: str
    lines: list[str]


def headline(summary: Mapping[str, Any]) -> Finding:
    status = summary["status"]
    if status != statuses.CONVERGED:
        return Finding(status.capitalize(), BAD, ["Do not quote these numbers."])
    doubts = [each.topic.lower() for each in findings(summary) if each.level == WARNING]
    if doubts:
        return Finding("Converged", WARNING, [f"But see: {', '.join(doubts)}."])
    return Finding("Converged", GOOD, ["All checks pass."])


def findings(summary: Mapping[str, Any]) -> list[Finding]:
    edges = prior_lines(summary)
    return [
        _convergence(summary),
        _simulator_error(summary["simulator_error"]),
        _goodness(summary["goodness"], len(summary["parameters"])),
        Finding("Priors", WARNING if edges else GOOD, edges or ["No parameter reaches a limit."]),
        Finding("Calibration", NEUTRAL, [f"{k}: {v}" for k, v in summary["calibration"].items()]),
    ]


def prior_lines(summary: Mapping[str, Any]) -> list[str]:
    """A line for each parameter whose posterior its prior cuts off."""
    return [
        f"{name} {_EDGES[row['prior_edge']]} its prior, {row['prior']}."
        for name, row in summary["parameters"].items()
        if row.get("prior_edge")
    ]


def _convergence(summary: Mapping[str, Any]) -> Finding:
    rows = summary["parameters"].values()
    text = f"Least effective sample size {min(row['ess'] or 0 for row in rows):.0f}"
    text += f" (needs {ESS_LIMIT})"
    if r_hats := [row["r_hat"] for row in rows if row["r_hat"]]:
        text += f"; worst R-hat {max(r_hats):.3f} (limit {R_HAT_LIMIT})"
    if evidence := summary["log_evidence"]:
        text += f"; ln Z = {evidence['value']:.2f} ± {evidence['error']:.2f}"
    has_failed = summary["status"] in (statuses.NOT_CONVERGED, statuses.RUNNING)
    return Finding("Convergence", BAD if has_failed else GOOD, [f"{text}."])


def _simulator_error(error: Mapping[str, float | None] | None) -> Finding:
    if error is None:
        return Finding("Simulator error", NEUTRAL, ["Not yet measured."])
    height, shift = error["log_likelihood"], error["worst_shift_sigma"]
    if height is None or shift is None:
        return Finding("Simulator error", BAD, ["Too large to measure."])
    text = (
        f"Other random photons change ln L by {height:.3f} (limit {LOG_LIKELIHOOD_LIMIT}), and "
        f"a parameter by at most {shift:.3f} σ (limit {SHIFT_LIMIT_SIGMA})."
    )
    is_small = SimulatorError(height, shift, 0).acceptable
    return Finding("Simulator error", GOOD if is_small else BAD, [text])


def _goodness(fit: Mapping[str, Any] | None, free: int) -> Finding:
    if fit is None:
        return Finding("Goodness of fit", NEUTRAL, ["Not yet measured."])
    if fit["chi2"] is None:
        return Finding("Goodness of fit", WARNING, ["There are data where the model has none."])
    poor = summaries.poor_fit_notes(fit["chi2"], fit["bins"], free)
    text = f"χ² = {fit['chi2']:.1f} on {fit['bins']:,} bins, with {free} free parameters."
    return Finding("Goodness of fit", WARNING if poor else GOOD, poor or [text])
