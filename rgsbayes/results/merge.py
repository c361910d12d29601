"""From replicates to ``bootstrap.json`` and ``calibration.json``."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.special import ndtri
from scipy.stats import binomtest, kstest

from rgsbayes.results.store.files import write_figure, write_new
from rgsbayes.results.store.json_file import to_json
from rgsbayes.results.store.replicates import FORMAT, Record, gather
from rgsbayes.statistics.goodness import p_value

DONE, INCOMPLETE, TOO_MANY_FAILURES = "done", "incomplete", "too many failures"
MISCALIBRATED = "miscalibrated"
#: The share of the posterior in each interval. The first runs between the percentiles 16 and 84.
LEVELS = {"68": 0.68, "95": 0.95}
LIMIT_SIGMA = 3.5
#: With few replicates chance alone often gives 3.5 σ, so the exact probability must be small too.
_CHANCE = 0.002
#: That of 3.5 σ to either side.
_UNIFORMITY_CHANCE = 5e-4
#: Ranks are not resolved nearer to 0 or 1 than this.
_LEAST_RANK = 1e-3
_MOST_FAILED = 0.05
_POOR_FIT = 0.01


def merge_replicates(kind: str, folders: Sequence[Path], output: Path) -> Record:
    """Summarise the replicates in some output folders, and write ``KIND.json`` in ``output``.

    ``kind`` is "bootstrap" or "calibration". Replicates that are missing or failed are counted,
    and a ``status`` other than `DONE` says that it is not to be relied on.
    """
    plan, replicates = gather(folders, kind)
    failures = [each for each in replicates if "failure" in each]
    good = [each for each in replicates if "failure" not in each]
    missing = sorted(set(range(plan["replicates"])) - {each["index"] for each in replicates})
    summary = {
        "format": FORMAT,
        "status": DONE,
        "statistic": plan["statistic"],
        **plan["options"],
        "replicates": len(replicates),
        "failed": len(failures),
        "missing": missing,
        "parameters": {},
        "failures": [{"index": each["index"], "cause": each["failure"]} for each in failures],
        "seconds": sum(each["seconds"] for each in replicates),
        "notes": list(plan["notes"]),
    }
    if kind == "bootstrap":
        summary["p_value"] = None
    if len(good) >= 2:
        (_add_errors if kind == "bootstrap" else _add_coverage)(summary, plan, good)
    if failures:
        cause = Counter(each["failure"] for each in failures).most_common(1)[0][0]
        summary["notes"].append(
            f"{len(failures)} of {len(replicates)} replicates failed, and are not in the "
            f"numbers. The commonest cause: {cause}"
        )
    if len(failures) > _MOST_FAILED * len(replicates):
        summary["status"] = TOO_MANY_FAILURES
    if missing:
        summary["status"] = INCOMPLETE
        summary["notes"].append(f"{len(missing)} of {plan['replicates']} replicates are missing.")
    summary["provenance"] = plan["provenance"]
    output.mkdir(parents=True, exist_ok=True)
    write_new(output / f"{kind}.json", to_json(summary).encode())
    if kind == "calibration" and summary["parameters"]:
        from rgsbayes.results.plots.error_plots import rank_files  # matplotlib is slow to import

        write_figure(output, kind, rank_files(summary, _column(good, "rank")))
    return summary


def coverage(ranks: np.ndarray, level: float) -> tuple[float, float]:
    """How often a central interval held the truth, and by how many binomial σ that is off.

    A rank is the share of a posterior that lies below the truth.
    """
    share = float(np.mean(np.abs(ranks - 0.5) <= level / 2))
    return share, float((share - level) / np.sqrt(level * (1 - level) / len(ranks)))


def _column(replicates: list[Record], key: str) -> np.ndarray:
    return np.array([each[key] for each in replicates], float)


def _add_errors(summary: Record, plan: Record, replicates: list[Record]) -> None:
    fits, best = _column(replicates, "best"), np.array(plan["best"])
    bias = fits.mean(axis=0) - best
    lower, upper = np.percentile(fits - plan["recentre"] * bias, [16, 84], axis=0)
    covariance = np.atleast_2d(np.cov(fits, rowvar=False))
    columns = {"best": best, "sd": np.sqrt(np.diag(covariance)), "lower": lower, "upper": upper}
    summary["parameters"] = {
        name: {key: float(column[i]) for key, column in (columns | {"bias": bias}).items()}
        | {"unit": unit}
        for i, (name, unit) in enumerate(plan["units"].items())
    }
    summary["covariance"] = covariance.tolist()
    simulated = _column(replicates, "chi2")
    summary["p_value"], extrapolated = p_value(plan["goodness"]["chi2"], simulated)
    summary["goodness"] = plan["goodness"] | {
        "simulated_mean": float(simulated.mean()),
        "simulated_sd": float(simulated.std(ddof=1)),
        "extrapolated": extrapolated,
    }
    if extrapolated:
        summary["notes"].append(
            f"No replicate fits as badly as the data, so p < {1 / (1 + len(simulated)):.2g}. The "
            "smaller p_value is the tail of a gamma distribution fitted to the replicates."
        )
    if summary["p_value"] < _POOR_FIT:
        summary["notes"].append("The fit is poor, so the errors may be too small.")


def _add_coverage(summary: Record, plan: Record, replicates: list[Record]) -> None:
    ranks = _column(replicates, "rank")
    widths = np.median(_column(replicates, "upper") - _column(replicates, "lower"), axis=0)
    for i, (name, unit) in enumerate(plan["units"].items()):
        row: Record = summary["parameters"].setdefault(name, {})
        for label, level in LEVELS.items():
            share, sigma = coverage(ranks[:, i], level)
            row |= {f"coverage_{label}": share, f"deviation_{label}_sigma": sigma}
            chance = binomtest(round(share * len(ranks)), len(ranks), level).pvalue
            if abs(sigma) > LIMIT_SIGMA and chance < _CHANCE:
                summary["status"] = MISCALIBRATED
                summary["notes"].append(
                    f"The {label}% interval of {name} held the truth in {share:.0%} of the "
                    f"replicates, {abs(sigma):.1f} σ from nominal."
                )
        _add_uniformity(summary, name, ranks[:, i])
        row |= {"median_width_68": float(widths[i]), "unit": unit}
    summary["median_ess"] = float(np.median(_column(replicates, "ess")))
    summary["samplers"] = dict(Counter(each["sampler"] for each in replicates))
    for note, count in Counter(note for each in replicates for note in each["notes"]).items():
        summary["notes"].append(f"In {count} replicates: {note}")


def _add_uniformity(summary: Record, name: str, ranks: np.ndarray) -> None:
    """A bias hardly changes a central interval's coverage, but tilts the ranks."""
    # A truth that lies low in its posterior means an estimate that is too high.
    bias = -float(np.mean(ndtri(np.clip(ranks, _LEAST_RANK, 1 - _LEAST_RANK))))
    chance = float(kstest(ranks, "uniform").pvalue)
    summary["parameters"][name] |= {"bias_sigma": bias, "uniformity_p": chance}
    error = 1 / np.sqrt(len(ranks))
    if abs(bias) > LIMIT_SIGMA * error:
        summary["status"] = MISCALIBRATED
        summary["notes"].append(f"{name} is biased by {bias:+.2f} ± {error:.2f} of its own σ.")
    elif chance < _UNIFORMITY_CHANCE:
        summary["status"] = MISCALIBRATED
        summary["notes"].append(f"The ranks of {name} are not uniform (p = {chance:.1g}).")


def status_line(summary: Record) -> str:
    return "Status: {status} ({replicates} replicates, {failed} failed)".format_map(summary)
