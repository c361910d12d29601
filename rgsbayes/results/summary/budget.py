"""The error budget's entries in a summary."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Row = dict[str, Any]

#: Before a derived quantity's name among the errors: a line's ``flux`` is a parameter's name too.
DERIVED = "derived/"


class Errors(NamedTuple):
    """Of one parameter or derived quantity, to first order and in its own unit."""

    #: A standard deviation for ``statistical`` and for each source.
    parts: dict[str, float]
    #: How far marginalising would move it.
    shift: float
    #: How far it would move if every cluster went on beyond its extent.
    cut_off: float | None


def add_errors(summary: Row, errors: Mapping[str, Errors]) -> None:
    """Give ``sd_total`` and ``budget`` to each row that has errors, and the summary its ``extent``.

    A row's own ``sd``, from the posterior, is better than the linear one, and is kept: as the
    statistical part, or as the total if the terms were marginalised.
    """
    is_marginal = summary["uncertainties"]["mode"] == "marginalise"
    derived = summary.get("derived", {}).get("quantities", {})
    derived = {DERIVED + name: row for name, row in derived.items()}
    for name, row in (summary["parameters"] | derived).items():
        if name not in errors:
            continue
        parts = dict(errors[name].parts)
        total = float(np.linalg.norm(list(parts.values())))
        sd = row.setdefault("sd", total if is_marginal else parts["statistical"])
        if is_marginal:
            parts = {source: part * sd / (total or 1) for source, part in parts.items()}
            row |= {"sd_total": sd, "budget": parts}
        else:
            parts["statistical"] = sd
            total = float(np.linalg.norm(list(parts.values())))
            row |= {"sd_total": total, "budget": parts, "shift": errors[name].shift}
    shifts = {
        name: shift
        for name in summary["parameters"]
        if name in errors and (shift := errors[name].cut_off) is not None
    }
    if shifts:
        in_sigma = {name: abs(shifts[name]) / summary["parameters"][name]["sd"] for name in shifts}
        worst = max(in_sigma, key=in_sigma.__getitem__)
        summary["extent"] = {"shifts": shifts, "worst": worst, "worst_shift_sigma": in_sigma[worst]}


def term_rows(names: Sequence[tuple[str, str, int]], values: NDArray, sds: NDArray) -> list[Row]:
    """A row for each term; a curve has one, for that of its parts which is pulled furthest."""
    parts: dict[tuple[str, str], list[int]] = {}
    for index, (source, label, _) in enumerate(names):
        parts.setdefault((source, label), []).append(index)
    rows = []
    for (source, label), own in parts.items():
        furthest = own[np.abs(values[own]).argmax()]
        pull = {"pull": float(values[furthest]), "sd": float(sds[furthest])}
        rows.append({"source": source, "name": label, "parts": len(own), **pull})
    return rows
