"""Drawing a posterior's trace, and its radial profiles."""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from numpy.typing import NDArray

from rgsbayes.formats.typeset import Label
from rgsbayes.results.plots.style import (
    CHAINS,
    MODEL,
    SECOND,
    SMALL,
    label,
    log_scale,
    name_rows,
    with_unit,
)

_MOST_STEPS = 400
#: The shares of a cluster's signal that come from inside the radii that the data reach.
_REACHED = (0.05, 0.95)


def draw_trace(axes: Axes, walkers: Sequence[tuple[Label, NDArray]]) -> None:
    """Each ensemble's median and 16th to 84th percentiles. Arrays are [ensemble, walker, step].

    All share one set of axes, which is far quicker to draw than one for each.
    """
    steps = walkers[0][1].shape[2]
    shown = np.arange(0, steps, -(-steps // _MOST_STEPS))
    for lane, (_, values) in enumerate(walkers):
        lower, median, upper = np.percentile(values, [16, 50, 84])
        width = max((upper - lower) / 2, values.std())  # The latter sees a second mode.
        scaled = (values[:, :, shown] - median) / (5 * width or 1) - lane
        bands = np.percentile(scaled, [16, 50, 84], axis=1).swapaxes(0, 1)
        for (low, middle, high), colour in zip(bands, cycle(CHAINS)):
            axes.fill_between(shown, low, high, color=colour, alpha=0.13, linewidth=0)
            axes.plot(shown, middle, color=colour, linewidth=0.7)
    name_rows(axes, [name for name, _ in walkers])
    axes.set_xlim(0, max(shown[-1], 1))
    axes.locator_params(axis="x", integer=True)
    label(axes, x="Step after burn-in")


def draw_profiles(
    axes: NDArray | Axes,
    profiles: Table,
    symbols: Mapping[str, Label],
    is_stacked: bool,
    has_heading: bool,
) -> None:
    """Some quantities of one component against radius: the median, with 68% and 95% bands."""
    panels = np.ravel(np.asarray(axes))
    for panel, (quantity, symbol) in zip(panels, symbols.items(), strict=True):
        rows = profiles[profiles["quantity"] == quantity]
        radius_kpc, lower, upper = (rows[key] for key in ("radius_kpc", "lower_95", "upper_95"))
        panel.plot(radius_kpc, rows["median"], color=SECOND, linewidth=1, label="median")
        band = {"color": SECOND, "linewidth": 0}
        panel.fill_between(radius_kpc, rows["lower"], rows["upper"], alpha=0.4, label="68%", **band)
        panel.fill_between(radius_kpc, lower, upper, alpha=0.18, label="95%", **band)
        shown = np.array([lower, upper])
        if "truth" in rows.colnames and np.isfinite(truth := rows["truth"]).any():
            panel.plot(radius_kpc, truth, color=MODEL, linestyle="--", linewidth=0.9, label="truth")
            shown = np.vstack([shown, truth])
        _shade_unreached(panel, rows)
        log_scale(panel, "x", (radius_kpc[0], radius_kpc[-1]))
        shown = shown[np.isfinite(shown)]
        if shown.size and 0 < 10 * shown.min() < shown.max():
            log_scale(panel, "y", (shown.min() / 1.3, shown.max() * 1.3))
        else:
            panel.locator_params(axis="y", nbins=5)
            panel.ticklabel_format(axis="y", useOffset=False)
        is_last = panel is panels[-1] or not is_stacked
        panel.tick_params(top=True, right=True, labelbottom=is_last)
        label(panel, "Radius (kpc)" * is_last, with_unit(symbol, rows["unit"][0]))
    if not has_heading:  # A legend that is wider than its panel would squeeze a user's layout.
        handles, names = panels[0].get_legend_handles_labels()
        narrow = [textwrap.fill(name, 12) for name in names]
        legend = panels[0].legend(handles, narrow, fontsize=SMALL, frameon=True, edgecolor="none")
        legend.set_in_layout(False)
        return
    panels[0].legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=3 if is_stacked else 5, borderpad=0,
        borderaxespad=0.3, frameon=False,
    )  # fmt: skip


def _shade_unreached(axes: Axes, rows: Table) -> None:
    if "signal_within" not in rows.colnames or not np.isfinite(rows["signal_within"]).all():
        return
    radius_kpc, within = rows["radius_kpc"], np.maximum.accumulate(rows["signal_within"])
    inner, outer = np.exp(np.interp(_REACHED, within, np.log(radius_kpc)))
    shade: dict[str, Any] = {"color": "0.9", "linewidth": 0, "zorder": 0}
    axes.axvspan(radius_kpc[0], inner, label="beyond the data's reach", **shade)
    axes.axvspan(outer, radius_kpc[-1], **shade)
