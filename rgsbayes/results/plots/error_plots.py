"""The plots of ``scan`` and ``calibrate``."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import RectBivariateSpline
from scipy.stats import binom, chi2

from rgsbayes.results.plots.chart import Chart, figure_files
from rgsbayes.results.plots.look import COLUMN_INCHES, PAGE_INCHES
from rgsbayes.results.plots.style import (
    SECOND,
    SMALL,
    label,
    lettering,
    power_left_out,
    tick_text,
    with_unit,
)
from rgsbayes.results.summary.symbols import symbols

_RANK_BINS = 10
_COLUMNS = 4
_FINE_POINTS = 150


def scan_chart(table: Table) -> Chart:
    """Δχ² against one parameter, or its contours against two."""
    margins = (
        (0.45, 0.12, 0.4, 0.22) if len(table.meta["parameters"]) == 1 else (0.6, 0.62, 0.4, 0.22)
    )
    draw = partial(_draw_scan, table=table)
    return Chart("scan", "", "", draw, 2.7, margins_inches=margins, width_inches=COLUMN_INCHES)


def rank_files(summary: Mapping[str, Any], ranks: np.ndarray) -> dict[str, bytes]:
    """A histogram of each parameter's ranks, which is flat if the posteriors are right."""
    return figure_files(partial(_draw_ranks, summary=summary, ranks=ranks))


def _draw_scan(axes: Axes, table: Table) -> None:
    rows = table.meta["parameters"]
    rows = {name: rows[name] for name in table.colnames if name in rows}
    powers = {name: power_left_out(*table[name]) for name in rows}
    named = symbols(rows, {}).items()
    labels = [with_unit(each, rows[name]["unit"], powers[name]) for name, each in named]
    places = [np.array(table[name]) / 10.0**power for name, power in powers.items()]
    delta = np.array(table["delta_chi2"])
    if len(rows) == 1:
        axes.plot(places[0], delta, ".-", markersize=4)
        for sigma in (1, 2, 3):
            axes.axhline(sigma**2, color="0.5", linestyle=":", linewidth=0.7)
        labels.append(with_unit("Δχ² (dotted: 1, 2 and 3 σ)", ""))
    else:
        x, y = map(np.unique, places)
        surface = np.ma.masked_invalid(delta.reshape(len(x), len(y)).T)
        levels = chi2.isf(chi2.sf([1, 4, 9], 1), 2)
        image = axes.pcolormesh(x, y, surface, cmap="Blues", vmin=0, vmax=4 * levels[-1])
        lines = axes.contour(*_finer(x, y, surface), levels, colors="k", linewidths=0.7)
        shares = dict(zip(lines.levels, ("68%", "95%", "99.7%"), strict=True))
        axes.clabel(lines, fmt=shares, fontsize=SMALL)
        axes.plot(*(row["best"] / 10.0 ** powers[name] for name, row in rows.items()), "k+")
        beside = axes.inset_axes((1.03, 0, 0.05, 1))
        axes.figure.colorbar(image, beside, extend="max")
        label(beside, y="Δχ²")
    label(axes, *labels)
    axes.locator_params(axis="x", nbins=4)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: tick_text(value))
    axes.set_title(f"Profile (statistic: {table.meta['statistic']})", loc="left")


def _finer(x: np.ndarray, y: np.ndarray, surface: np.ndarray) -> tuple[np.ndarray, ...]:
    """Δχ² is nearly a parabola, so a spline follows even a valley narrower than the grid's step."""
    if np.ma.is_masked(surface) or min(len(x), len(y)) < 4:
        return x, y, surface
    across, up = (np.linspace(each[0], each[-1], _FINE_POINTS) for each in (x, y))
    return across, up, RectBivariateSpline(y, x, np.asarray(surface))(up, across)


def _draw_ranks(figure: Figure, summary: Mapping[str, Any], ranks: np.ndarray) -> None:
    count, size = ranks.shape
    columns, rows = min(size, _COLUMNS), -(-size // _COLUMNS)
    figure.set_size_inches(COLUMN_INCHES if size == 1 else PAGE_INCHES, 1.7 * rows + 0.5)
    figure.set_layout_engine("constrained")
    for i, (name, symbol) in enumerate(symbols(summary["parameters"], {}).items()):
        axes, row = figure.add_subplot(rows, columns, i + 1), summary["parameters"][name]
        axes.axhspan(*binom.interval(0.99, count, 1 / _RANK_BINS), color="0.88")
        axes.hist(
            ranks[:, i], _RANK_BINS, range=(0, 1), histtype="step", color=SECOND, linewidth=1.2
        )
        held = f"\n68%: {row['coverage_68']:.1%}, 95%: {row['coverage_95']:.1%}"
        axes.set_title(**lettering(symbol + held, "label"))
        axes.set_xlim(0, 1)
    figure.supxlabel("Share of the posterior below the truth", size="medium")
    figure.supylabel("Replicates", size="medium")
    title = f"{summary['statistic']}, {count} simulated truths (grey: 99% range of a bin)"
    figure.suptitle(title, size="medium")
