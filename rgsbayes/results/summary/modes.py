"""The separate modes of a posterior, as its draws show them.

Two modes are separate if some parameter's distribution has a deep valley between them. That is just
when one interval would mislead, and it does not depend on what a search happened to meet.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rgsbayes.inference.priors import FreeParameter, on_own_scale

Row = dict[str, Any]

#: Two tests: how many independent draws measure a valley's density; the least share of all draws
#: that measures a peak's; and the ratio of the two densities that separates modes. Normal peaks
#: pass the first when they are 4.5 σ apart. The second finds small modes beyond an empty gap.
_TESTS = ((16, 0.02, 0.15), (5, 0.01, 0.01))
_OF_A_MODE = ("median", "lower", "upper", "sd", "upper_limit")


def mode_labels(parameters: tuple[FreeParameter, ...], draws: np.ndarray, ess: float) -> np.ndarray:
    """Each draw's mode, numbered from 0 by weight."""
    places = np.column_stack(
        [on_own_scale(each.prior, column) for each, column in zip(parameters, draws.T, strict=True)]
    )
    tests = []
    for independent, share, ratio in _TESTS:
        valley = int(len(draws) * max(independent / max(ess, 1), share / 3)) + 1
        tests.append((valley, max(int(len(draws) * share), 2 * valley), ratio))
    left, modes = [np.arange(len(draws))], []
    while left:
        own = left.pop()
        columns = enumerate(np.sort(places[own], axis=0).T)
        depth, cut, axis = min((*_valley(c, *test), i) for i, c in columns for test in tests)
        if depth < 1:
            left += [own[places[own, axis] < cut], own[places[own, axis] >= cut]]
        else:
            modes.append(own)
    labels = np.empty(len(draws), int)
    for label, own in enumerate(sorted(modes, key=lambda own: (-len(own), own[0]))):
        labels[own] = label
    return labels


def _valley(ascending: np.ndarray, valley: int, peak: int, deep: float) -> tuple[float, float]:
    """The least ratio of a density to the lower peak beside it, over ``deep``; and its place."""
    count = len(ascending) - 2 * peak - valley
    if count < 1:
        return np.inf, 0.0
    spacing = (ascending[peak:] - ascending[:-peak]) / peak
    before = np.minimum.accumulate(spacing)[:count]
    after = np.minimum.accumulate(spacing[::-1])[:count][::-1]
    between = (ascending[valley:] - ascending[:-valley])[peak : peak + count] / valley
    ratios = (np.maximum(before, after) + 1e-300) / (between + 1e-300)
    inside = ascending[peak + ratios.argmin() :][: valley + 1]
    return float(ratios.min() / deep), float(inside[np.diff(inside).argmax() + 1])


def by_mode(draws: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> list[Row]:
    """One quantity in each mode that has draws; nothing, if it is much the same in all of them."""
    rows: list[Row] = []
    for label in np.unique(labels) if np.isfinite(draws).all() else ():
        own = draws[labels == label]
        numbers = *np.percentile(own, [50, 16, 84]).tolist(), float(own.std()), None
        rows.append({"mode": int(label) + 1, "weight": float(weights[label])})
        rows[-1] |= zip(_OF_A_MODE, numbers, strict=True)
    differ = any(a["median"] > b["upper"] and b["median"] < a["lower"] for a in rows for b in rows)
    return rows if differ else []


def one_for_each_mode(rows: Mapping[str, Mapping[str, Any]]) -> dict[str, Mapping[str, Any]]:
    """Rows to show. A quantity that differs between modes has one for each, and none for all."""
    shown = {}
    for name, row in rows.items():
        if not row.get("by_mode"):
            shown[name] = row
        for own in row.get("by_mode") or ():
            shared = {
                key: row[key] for key in ("unit", "prior", "r_hat", "ess", "truth") if key in row
            }
            shown[f"{name} (mode {own['mode']}, {own['weight']:.0%})"] = (
                shared | own | {"best": None}
            )
    return shown
