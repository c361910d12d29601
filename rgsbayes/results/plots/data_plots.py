"""Drawing data beside a model. Labels may hold users' names, so they are never read as math."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator, NullLocator
from numpy.typing import NDArray

from rgsbayes.datasets.views import Projection
from rgsbayes.results.plots.style import DATA, MODEL, SECOND, label, log_scale
from rgsbayes.results.store.panels import Panel

_LEAST_RESIDUAL_RANGE = 3.9
#: Of the width of a panel. A mark that is closer than this to an earlier one is left out.
_MARK_SPACING = 0.013


def draw_panels(axes: NDArray, panels: Sequence[Panel]) -> None:
    """Each panel and then its residuals, down a column of axes."""
    span = min(p.points["lo"][0] for p in panels), max(p.points["hi"][-1] for p in panels)
    for panel, (upper, lower) in zip(panels, axes.reshape(-1, 2), strict=True):
        _draw_fit(upper, panel, span)
        has_names = panel is panels[0] and bool(_shown(panel.labels.marks, span))
        upper.text(
            0.995, 0.72 if has_names else 0.95, panel.labels.title, transform=upper.transAxes,
            ha="right", va="top", parse_math=False, bbox={"color": "white", "pad": 1},
        )  # fmt: skip
        _draw_residuals(lower, panel)
        for each in (upper, lower):
            if panel.labels.logarithmic:
                log_scale(each, "x", span)
            each.set_xlim(span)
            if each is not axes.flat[-1]:
                each.xaxis.set_major_locator(NullLocator())
    first, labels = axes.flat[0], panels[0].labels
    first.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderpad=0)
    first.set_title(labels.figure, loc="left", y=1, parse_math=False)
    label(axes.flat[-1], x=labels.x)
    label(axes.flat[len(panels) // 2 * 2], y=labels.y)
    _name_marks(first, labels.marks, span)


def draw_projections(axes: NDArray, projections: Sequence[Projection]) -> None:
    """A row for each, with the data on the left and the model on the right, on one scale."""
    for row, each in zip(axes.reshape(-1, 2), projections, strict=True):
        for panel, counts in zip(row, each.counts, strict=True):
            draw_counts(panel, counts, each.extent, each.counts.max())
            panel.locator_params(nbins=5)
            label(panel, x=each.labels.x)
        label(row[0], y=each.labels.y)
        row[1].tick_params(labelleft=False)
    totals, figure = projections[0].counts.sum(axis=(1, 2)), projections[0].labels.figure
    for panel, origin, total in zip(axes.flat, (figure, "Best fit"), totals, strict=False):
        panel.set_title(f"{origin}: {total:,} events", loc="left", y=1, parse_math=False)


def draw_counts(axes: Axes, counts: NDArray, extent: Sequence[float], peak: float) -> None:
    """A histogram [x, y], on a logarithmic scale from one event to ``peak``."""
    left, right, bottom, top = extent
    axes.imshow(
        counts.T, origin="lower", aspect="auto", interpolation="none",
        extent=(left, right, bottom, top), norm=LogNorm(0.7, max(peak, 2)),
    )  # fmt: skip


def _steps(panel: Panel, *columns: NDArray) -> list[NDArray]:
    """x and each column as steps, broken where points are not neighbours."""
    lo, hi = panel.points["lo"], panel.points["hi"]
    gaps = 2 * (np.flatnonzero(~np.isclose(lo[1:], hi[:-1])) + 1)
    lines = [np.column_stack([lo, hi]).ravel(), *(np.repeat(column, 2) for column in columns)]
    return [np.insert(line, gaps, np.nan) for line in lines]


def _draw_fit(axes: Axes, panel: Panel, span: tuple[float, float]) -> None:
    points = panel.points
    names = ("observed", "best", "background", "lower_95", "upper_95")
    x, observed, best, background, lower, upper = _steps(panel, *(points[name] for name in names))
    axes.plot(x, observed, color=DATA, linewidth=0.5, snap=False, label="data")
    axes.plot(x, best, color=MODEL, linewidth=0.8, snap=False, label="best fit")
    axes.fill_between(x, lower, upper, color=MODEL, alpha=0.3, linewidth=0, label="95% band")
    if points["background"].any():
        axes.plot(x, background, color=SECOND, linewidth=0.7, label="background")
    top = max(points["observed"].max(), points["upper_95"].max())
    if panel.labels.logarithmic:
        log_scale(axes, "y", (max(points["best"].min() / 2, top / 1e5), 3 * top))
    else:
        axes.set_ylim(min(0, points["observed"].min()), 1.25 * top)
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], prune="both"))
        axes.yaxis.set_major_formatter("{x:g}")
    places = [place for place, _ in _shown(panel.labels.marks, span)]
    axes.vlines(places, 0, 1, "0.88", linewidth=0.6, zorder=0, transform=axes.get_xaxis_transform())


def _draw_residuals(axes: Axes, panel: Panel) -> None:
    points = panel.points
    residuals = (points["observed"] - points["best"]) / points["sd"]
    axes.axhline(0, color=MODEL, linewidth=0.7)
    axes.plot(*_steps(panel, residuals), color=DATA, linewidth=0.5, snap=False)
    reach = max(_LEAST_RESIDUAL_RANGE, 1.1 * np.abs(residuals).max())
    tick = float(f"{0.65 * reach:.1g}")
    axes.set_ylim(-reach, reach)
    axes.set_yticks([-tick, tick], [f"−{tick:g} σ", f"+{tick:g} σ"])


def _shown(
    marks: Sequence[tuple[float, str]], span: tuple[float, float]
) -> list[tuple[float, str]]:
    shown: list[tuple[float, str]] = []
    room = _MARK_SPACING * (span[1] - span[0])
    for place, name in marks:
        is_clear = all(abs(place - x) > room for x, _ in shown)
        if span[0] + room / 2 < place < span[1] - room / 2 and is_clear:
            shown.append((place, name))
    return shown


def _name_marks(axes: Axes, marks: Sequence[tuple[float, str]], span: tuple[float, float]) -> None:
    """Above the data, for which the axis is stretched."""
    if shown := _shown(marks, span):
        bottom, top = axes.get_ylim()
        axes.set_ylim(bottom, bottom + 1.3 * (top - bottom))
    for place, name in shown:
        axes.text(
            place, 0.97, name, transform=axes.get_xaxis_transform(), rotation=90, ha="center",
            va="top", fontsize=7, color="0.3", parse_math=False,
        )  # fmt: skip
