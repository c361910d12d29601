"""Whether a result can be relied on, in plain sentences."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from rgsbayes.constants import VISIBLE_ARCMIN
from rgsbayes.inference.diagnostics import ESS_LIMIT, R_HAT_LIMIT
from rgsbayes.inference.simulator_error import (
    LOG_LIKELIHOOD_LIMIT,
    SHIFT_LIMIT_SIGMA,
    SimulatorError,
)
from rgsbayes.notes import is_warning, text_of
from rgsbayes.results.store import status as statuses
from rgsbayes.results.summary import parameters as summaries

GOOD, WARNING, BAD, NEUTRAL = "good", "warning", "bad", "neutral"
_TOPICS = {
    "Convergence": "convergence",
    "Simulator error": "simulator_error",
    "Goodness of fit": "goodness",
    "Priors": "priors",
    "Modes": "modes",
    "Input": "input",
    "Extent": "extent",
    "Systematic errors": "systematics",
}
#: The cut-off matters if it moves a parameter by more than this many of its sd.
_EXTENT_LIMIT_SIGMA = 1.0
#: How far ln L may vary from Laplace's method done afresh.
_MARGINAL_LIMIT = 0.3
#: An sd of more than this many half-widths of the 68% interval comes from a few remote draws.
_REMOTE_SD = 3.0
_MOST_NAMED = 6
_EDGES = {
    "lower": "is pressed against the lower end of",
    "upper": "is pressed against the upper end of",
    "both": "fills",
}


class Finding(NamedTuple):
    topic: str
    level: str
    lines: list[str]


def verdict_of(summary: Mapping[str, Any]) -> dict[str, Any]:
    """The ``verdict`` of a summary or a fit: its level, and the checks that did not pass."""
    failed = [each for each in findings(summary) if each.level in (WARNING, BAD)]
    topics = dict.fromkeys(_TOPICS[each.topic] for each in failed)
    return {"level": headline(summary).level, "topics": list(topics)}


def headline(summary: Mapping[str, Any]) -> Finding:
    status = summary["status"]
    if status != statuses.CONVERGED:
        return Finding(status.capitalize(), BAD, ["Do not quote these numbers."])
    doubts = dict.fromkeys(one.topic.lower() for one in findings(summary) if one.level == WARNING)
    if doubts:
        return Finding("Converged", WARNING, [f"But see: {', '.join(doubts)}."])
    return Finding("Converged", GOOD, ["All checks pass."])


def findings(summary: Mapping[str, Any]) -> list[Finding]:
    """Of a posterior's summary, or of a fit's, which has no sampler and no second tally."""
    edges = prior_lines(summary)
    if "sampler" in summary:
        numerical = [_convergence(summary), _simulator_error(summary["simulator_error"])]
    elif summary["status"] == statuses.CONVERGED:
        numerical = [Finding("Convergence", GOOD, ["The optimiser settled."])]
    else:
        numerical = [Finding("Convergence", BAD, ["The optimiser did not settle."])]
    return [
        *numerical,
        _goodness(summary),
        Finding("Priors", WARNING if edges else GOOD, edges or ["No parameter reaches a limit."]),
        *_input(summary),
        *_modes(summary),
        *_remote_draws(summary),
        *_extent(summary),
        *_free_form_extent(summary),
        *_systematics(summary),
        Finding("Calibration", NEUTRAL, [f"{k}: {v}" for k, v in summary["calibration"].items()]),
        *([Finding("Atomic data", NEUTRAL, used)] if (used := summary.get("atomic_data")) else []),
    ]


def prior_lines(summary: Mapping[str, Any]) -> list[str]:
    """A line for each parameter whose posterior its prior cuts off."""
    return [
        f"{name} {_EDGES[row['prior_edge']]} its prior, {row['prior']}."
        for name, row in summary["parameters"].items()
        if row.get("prior_edge")
    ]


def _convergence(summary: Mapping[str, Any]) -> Finding:
    rows, sampling = list(summary["parameters"].values()), summary.get("sampling", {})
    if "least_ess" in sampling:  # The worst of all that is reported of free-form gas.
        keys = {"ess": "least_ess", "ess_tail": "least_ess_tail", "r_hat": "worst_r_hat"}
        rows = [{key: sampling[own] for key, own in keys.items()}]
    if not rows:
        text = "No parameter is free, so nothing was sampled"
        if evidence := summary["log_evidence"]:
            text += f"; ln Z = ln L = {evidence['value']:.2f} ± {evidence['error']:.2f}"
        return Finding("Convergence", GOOD, [f"{text}."])
    text = f"Least effective sample size {min(row['ess'] or 0 for row in rows):.0f}"
    if tails := [row["ess_tail"] for row in rows if row.get("ess_tail")]:
        text += f", and {min(tails):.0f} in the tails"
    text += f" (needs {ESS_LIMIT})"
    if r_hats := [row["r_hat"] for row in rows if row["r_hat"]]:
        text += f"; worst R-hat {max(r_hats):.3f} (limit {R_HAT_LIMIT})"
    if evidence := summary["log_evidence"]:
        text += f"; ln Z = {evidence['value']:.2f} ± {evidence['error']:.2f}"
    if "divergences" in sampling:
        draws = sampling["ensembles"] * sampling["walkers"] * sampling["kept_steps"]
        paths = sampling.get("paths", draws)  # Only some of emcee's steps are trajectories.
        text += f"; {sampling['divergences']} of {paths:,} trajectories diverged"
    has_failed = summary["status"] in (statuses.NOT_CONVERGED, statuses.RUNNING)
    return Finding("Convergence", BAD if has_failed else GOOD, [f"{text}."])


def _simulator_error(error: Mapping[str, float | None] | None) -> Finding:
    if error is None:
        return Finding("Simulator error", NEUTRAL, ["Not yet measured."])
    height, shift = error["log_likelihood"], error["worst_shift_sigma"]
    if height is None or shift is None:
        return Finding("Simulator error", BAD, ["Too large to measure."])
    text = (
        f"Other photons and finer cells change ln L by {height:.3f} "
        f"(limit {LOG_LIKELIHOOD_LIMIT}), and "
        f"a parameter by at most {shift:.3f} σ (limit {SHIFT_LIMIT_SIGMA})."
    )
    is_small = SimulatorError(height, shift, 0).acceptable
    return Finding("Simulator error", GOOD if is_small else BAD, [text])


def _goodness(summary: Mapping[str, Any]) -> Finding:
    fit, free = summary["goodness"], len(summary["parameters"])
    if fit is None:
        return Finding("Goodness of fit", NEUTRAL, ["Not yet measured."])
    if fit["chi2"] is None:
        return Finding("Goodness of fit", WARNING, ["There are data where the model has none."])
    poor = summaries.poor_fit_notes(fit, free)
    text = f"χ² = {fit['chi2']:.1f} on {fit['bins']:,} bins, with {free} free parameters"
    cells = sum(
        gas["places"] * gas["temperatures"] for gas in summary.get("free_form", {}).values()
    )
    text += f" and {cells} emission measures." if cells else "."
    if "p_value" in fit:
        text += f" On groups of all sizes, p = {fit['p_value']:.2g}."
    return Finding("Goodness of fit", WARNING if poor else GOOD, poor or [text])


def _input(summary: Mapping[str, Any]) -> Iterator[Finding]:
    if lines := [text_of(note) for note in summary["notes"] if is_warning(note)]:
        yield Finding("Input", WARNING, lines)


def _modes(summary: Mapping[str, Any]) -> Iterator[Finding]:
    if not (modes := summary.get("modes")):
        return
    shares = ", ".join(f"{mode['weight']:.0%}" for mode in modes)
    if "sampler" not in summary:
        text = f"There are {len(modes)} optima, with roughly {shares} of the posterior."
        yield Finding("Modes", WARNING, [text, "The errors describe only the first: use `run`."])
        return
    names = [name for name, row in summary["parameters"].items() if row.get("by_mode")]
    lines = [
        f"The posterior has {len(modes)} separate modes, with {shares} of its mass.",
        f"No one interval describes {', '.join(names)}, so each mode has its own.",
    ]
    yield Finding("Modes", WARNING, lines)


def _remote_draws(summary: Mapping[str, Any]) -> Iterator[Finding]:
    """Of parameters that are shown as one interval, with no other warning."""
    ratios = {
        name: 2 * row["sd"] / (row["upper"] - row["lower"])
        for name, row in (summary["parameters"] if "sampler" in summary else {}).items()
        if row["upper"] > row["lower"] and not (row.get("by_mode") or row.get("prior_edge"))
    }
    if remote := {name: f"{each:.0f} times" for name, each in ratios.items() if each > _REMOTE_SD}:
        lines = [
            "A few draws lie far from the rest, in a long tail or in modes too slight to list.",
            f"They make the sd and the total σ much larger than ±1σ for {_listed(remote)}.",
        ]
        yield Finding("Modes", WARNING, lines)


def _extent(summary: Mapping[str, Any]) -> Iterator[Finding]:
    """Simulated gas does end where the model says, so there this is only a remark."""
    if not (extent := summary.get("extent")):
        return
    if "failure" in extent:
        text = "What lies beyond `extent` is not in the errors: the profiles do not go on"
        level = NEUTRAL if summary["simulated"] else WARNING
        yield Finding("Extent", level, [f"{text} ({extent['failure']})."])
        return
    name, sigma = extent["worst"], extent["worst_shift_sigma"]
    text = (
        f"If the gas went on beyond `extent`, {name} would move by {extent['shifts'][name]:+.2g} "
        f"({sigma:.1f} σ)."
    )
    if summary["simulated"]:
        yield Finding("Extent", NEUTRAL, [text, "The simulated gas does not."])
    elif sigma > _EXTENT_LIMIT_SIGMA:
        advice = (
            f"The RGS sees gas out to {VISIBLE_ARCMIN:g}′: raise `extent`, unless the gas ends."
        )
        yield Finding("Extent", WARNING, [text, advice])
    else:
        yield Finding("Extent", GOOD, [text])


def _free_form_extent(summary: Mapping[str, Any]) -> Iterator[Finding]:
    """It has no profile to continue, so what lies beyond cannot be estimated."""
    lines = [
        f"{name} ends at {gas['extent_arcmin']:.3g}′, but the RGS sees gas out to "
        f"{VISIBLE_ARCMIN:g}′, and light from beyond is not in the errors. Raise `extent`, unless "
        "the gas ends there or another component holds it."
        for name, gas in summary.get("free_form", {}).items()
        if gas["extent_arcmin"] < 0.99 * VISIBLE_ARCMIN
    ]
    if lines and not summary.get("simulated"):
        yield Finding("Extent", WARNING, lines)


def _systematics(summary: Mapping[str, Any]) -> Iterator[Finding]:
    if not (record := summary.get("uncertainties")):
        return
    topic, doubt = "Systematic errors", NEUTRAL if summary["simulated"] else WARNING
    if record["mode"] == "none":
        yield Finding(topic, NEUTRAL, ["Switched off: all errors are statistical."])
    elif "failure" in record:
        yield Finding(topic, doubt, [f"Not estimated: {record['failure']}"])
    elif record["mode"] == "marginalise":
        lines = ["Marginalised: every interval includes them."]
        error = record.get("approximation_error", 0.0)
        if is_rough := error is None or error > _MARGINAL_LIMIT:
            lines.append(
                "But the posterior is too wide, or has too many peaks, for one set of terms to "
                "describe it. Narrow the priors, or use uncertainties: report."
            )
        yield Finding(topic, WARNING if is_rough else GOOD, lines)
    else:
        lines = _reported_lines(summary["parameters"] | _measured_sums(summary))
        yield Finding(topic, doubt if lines else GOOD, lines or ["Below the statistical errors."])


def _measured_sums(summary: Mapping[str, Any]) -> dict[str, Any]:
    """Those of free-form gas, which stand in the place of its parameters."""
    rows = summary.get("derived", {}).get("quantities", {}).items()
    return {name: row for name, row in rows if "set_by" in row and row["upper_limit"] is None}


def _reported_lines(parameters: Mapping[str, Any]) -> list[str]:
    rows = {name: row for name, row in parameters.items() if row.get("sd_total")}
    larger = {
        name: f"{row['sd_total'] / row['sd']:.1f} times"
        for name, row in rows.items()
        if row["sd"] and row["sd_total"] ** 2 > 2 * row["sd"] ** 2
    }
    moved = {
        name: f"{row['shift']:+.2g}"
        for name, row in rows.items()
        if abs(row["shift"]) > row["sd_total"]
    }
    lines = []
    if larger:
        lines.append(
            f"The total error is well above the statistical one for {_listed(larger)}. Quote the "
            "total, or better use uncertainties: marginalise."
        )
    if moved:
        lines.append(
            f"Marginalising would move some by more than their total error: {_listed(moved)}."
        )
    return lines


def _listed(remarks: Mapping[str, str]) -> str:
    named = [f"{name} ({remark})" for name, remark in remarks.items()]
    more = f" and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
    return ", ".join(named[:_MOST_NAMED]) + more
