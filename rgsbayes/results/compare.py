"""Bayes factors between runs on the same data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rgsbayes.errors import InputError
from rgsbayes.notes import is_warning, text_of
from rgsbayes.results.result import Result
from rgsbayes.results.store.provenance import Setting, differences
from rgsbayes.results.store.status import TOO_NOISY


@dataclass(frozen=True)
class Comparison:
    """A run's evidence, and its Bayes factor against the best run, as natural logarithms."""

    result: Result
    log_evidence: float
    log_evidence_error: float
    log_bayes_factor: float
    log_bayes_factor_error: float
    #: Where this run's likelihood is profiled or approximate, and its warnings.
    caveats: tuple[str, ...] = ()


def compare(results: Sequence[Result]) -> list[Comparison]:
    """The runs in order of evidence, best first."""
    for result in results:
        _check_comparable(results[0], result)
    ranked = sorted(results, key=lambda result: -_evidence(result)[0])
    top, top_error = _evidence(ranked[0])
    rows = []
    for rank, result in enumerate(ranked):
        value, error = _evidence(result)
        factor_error = math.hypot(error, top_error) if rank else 0.0
        caveats = _approximations(result) + _warnings(result)
        rows.append(Comparison(result, value, error, value - top, factor_error, caveats))
    return rows


def _evidence(result: Result) -> tuple[float, float]:
    evidence = result.summary["log_evidence"]
    return evidence["value"], evidence["error"]


def _warnings(result: Result) -> tuple[str, ...]:
    """A peak that was missed or left out, above all, makes an evidence too low."""
    notes = filter(is_warning, result.summary["notes"])
    return tuple(f"{result.folder}: {text_of(note)}" for note in notes)


def _approximations(result: Result) -> tuple[str, ...]:
    summary = result.summary
    if "approximations" in summary:
        return tuple(summary["approximations"])
    kinds = {each.get("kind") for each in summary["provenance"]["configuration"]["data"].values()}
    unknown = "This result does not record whether its spectra's backgrounds were profiled."
    return (unknown,) if "spectrum" in kinds else ()


def _numbered(provenance: dict[str, Any]) -> dict[str, Any]:
    """With numbers for the data sets' names, which do not matter."""
    configuration = provenance["configuration"]
    data = dict(enumerate(configuration["data"].values(), start=1))
    return provenance | {"configuration": configuration | {"data": data}}


def _defines_the_data(setting: Setting) -> bool:
    return setting[0] == "selection" or (
        setting[0] == "data" and setting[2] in ("file", "background", "selection")
    )


def _check_comparable(first: Result, other: Result) -> None:
    if other.summary["log_evidence"] is None:
        raise InputError(
            f"{other.folder}: has no evidence (status {other.status}, statistic "
            f"{other.summary['statistic']}). That needs a converged run, with a statistic other "
            "than chi2 or cvm, and no free-form gas. If an earlier version stored it, run it again "
            "with --force"
        )
    if other.status == TOO_NOISY:
        raise InputError(
            f"{other.folder}: its simulator error is too large for its evidence to mean anything. "
            "Raise likelihood.photons, and run it again with --force"
        )
    ours, theirs = first.summary["provenance"], other.summary["provenance"]
    lines = differences(_numbered(ours), _numbered(theirs), _defines_the_data)
    if first.summary["statistic"] != other.summary["statistic"]:
        lines.append(f"statistic: {first.summary['statistic']} → {other.summary['statistic']}")
    if not lines and ours["observed_sha256"] != theirs["observed_sha256"]:
        lines.append(
            "the observed data differ. A simulated data set follows its own run's model: "
            "write it once with `rgsbayes simulate`, and fit those files with every model"
        )
    if lines:
        raise InputError(
            f"{first.folder} and {other.folder} cannot be compared, because evidence compares "
            "models only on the same data, selection and statistic:\n  " + "\n  ".join(lines)
        )
