"""The plot of ``forecast``."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from rgsbayes.results.plots.chart import Chart
from rgsbayes.results.plots.look import PAGE_INCHES
from rgsbayes.results.plots.style import DATA, MODEL, SECOND, label, log_scale, with_unit
from rgsbayes.results.summary.symbols import symbols

_COLUMNS, _MOST_PANELS, _ROW_INCHES = 4, 32, 1.45
_CURVES: dict[str, dict[str, Any]] = {
    "sd": {"label": "Statistical error (1 σ)", "color": SECOND, "linestyle": "-", "marker": "o"},
    "sd_total": {"label": "Total error", "color": MODEL, "linestyle": "--", "marker": "s"},
}
_POOR: dict[str, Any] = {
    "label": "Gaussian approximation poor",
    "linestyle": "",
    "markerfacecolor": "white",
}
_WANTED: dict[str, Any] = {"label": "Wanted", "color": DATA, "linestyle": ":"}


def forecast_chart(table: Table, labels: Mapping[str, str] | None = None) -> Chart:
    """A panel for each parameter, those with a wanted error first."""
    wanted = {each["parameter"]: each["sd"] for each in table.meta["targets"]}
    names = list(dict.fromkeys([*wanted, *map(str, table["parameter"])]))
    shown = names[:_MOST_PANELS]
    columns = min(len(shown), _COLUMNS)
    left_out = f" (the first {len(shown)} parameters)" * (len(shown) < len(names))
    draw = partial(
        _draw, table=table, names=shown, wanted=wanted, labels=labels or {}, remark=left_out
    )
    return Chart(
        "forecast",
        "",
        "",
        draw,
        height_inches=0.5 + _ROW_INCHES * -(-len(shown) // columns),
        count=len(shown),
        columns=columns,
        margins_inches=(0.65, 0.1, 0.4, 0.45),
        spacing=(0.62, 0.38),
        width_inches=PAGE_INCHES if columns > 1 else PAGE_INCHES / 2,
    )


def _draw(
    axes: np.ndarray | Axes,
    table: Table,
    names: list[str],
    wanted: Mapping[str, float],
    labels: Mapping[str, str],
    remark: str,
) -> None:
    panels, called = np.ravel(np.asarray(axes)), symbols(names, labels)
    for panel, name in zip(panels, names, strict=True):
        rows = table[table["parameter"] == name]
        _draw_one(panel, rows, wanted.get(name))
        label(panel, "Exposure (ks)", with_unit(called[name], str(rows["unit"][0])))
    styles = [*_CURVES.values(), *[_WANTED] * bool(wanted)]
    styles += [_POOR | {"color": DATA, "marker": "o"}] * any(table["doubt"])
    panels[0].figure.legend(
        handles=[Line2D([], [], markersize=3, **each) for each in styles],
        title=f"Forecast without noise{remark}",
        loc="upper center",
        ncols=len(styles) if len(names) > 1 else 2,
        borderaxespad=0,
    )


def _draw_one(axes: Axes, rows: Table, wanted: float | None) -> None:
    exposures_ks = np.asarray(rows["exposure"]) / 1000
    is_poor = np.array([bool(each) for each in rows["doubt"]])
    for column, style in _CURVES.items():
        errors = np.asarray(rows[column])
        axes.plot(exposures_ks, errors, markersize=3, **style)
        axes.plot(exposures_ks[is_poor], errors[is_poor], markersize=3, **style | _POOR)
    if wanted:
        axes.axhline(wanted, **_WANTED)
    heights = [*rows["sd"], *rows["sd_total"], *filter(None, [wanted])]
    log_scale(axes, "x", (exposures_ks.min() / 1.6, exposures_ks.max() * 1.6))
    log_scale(axes, "y", (min(heights) / 1.6, max(heights) * 1.6))
