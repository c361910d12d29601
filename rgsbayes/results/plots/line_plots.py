"""The plot of ``lines``."""

from functools import partial

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from numpy.typing import NDArray

from rgsbayes.results.plots.chart import Chart
from rgsbayes.results.plots.style import MODEL, SMALL, label

_NAMED_FROM = 1.96  # σ after trials


def lines_chart(lines: Table, wavelengths_aa: NDArray, before: NDArray, after: NDArray) -> Chart:
    """The scans before and after the significant lines have joined the model."""
    draw = partial(_draw, lines=lines, wavelengths_aa=wavelengths_aa, scans=(before, after))
    return Chart("lines", "", "", draw, 3.4)


def _draw(
    axes: Axes, lines: Table, wavelengths_aa: NDArray, scans: tuple[NDArray, NDArray]
) -> None:
    level = lines.meta["single_trial_at_95"]
    named = lines[lines["significance"] >= _NAMED_FROM]
    axes.plot(wavelengths_aa, scans[0], color="0.15", linewidth=0.7, label="Best fit")
    if len(named):
        axes.plot(wavelengths_aa, scans[1], color=MODEL, linewidth=0.7, label="With the lines")
    axes.axhspan(-level, level, color="0.9", label="95% of searches without a line")
    reach = np.nanmax(np.abs(np.append(scans[0], level)))
    ends = (min(np.nanmin(np.append(scans[0], 0)), -level) - 0.25 * reach, 1.5 * reach)
    room, last = np.ptp(wavelengths_aa) / 62, -np.inf
    for row in named:
        last = max(row["wavelength"], last + room)
        height = np.nan_to_num(np.interp(row["wavelength"], wavelengths_aa, scans[0]))
        axes.annotate(
            " ".join(row["candidates"].split(" ")[:2]) or "?",
            (row["wavelength"], height),
            (last, 1.2 * reach),
            arrowprops={"arrowstyle": "-", "linewidth": 0.4, "color": "0.6", "relpos": (0.5, 0)},
            annotation_clip=False,
            rotation=90,
            ha="center",
            fontsize=SMALL,
        )
    axes.set(xlim=wavelengths_aa[[0, -1]], ylim=ends)
    axes.legend(loc="lower right", ncols=3)
    axes.set_title("Search for lines" + " (simulated data)" * lines.meta["simulated"], loc="left")
    label(axes, "Observed wavelength (Å)", "σ in one trial (absorption is negative)")
