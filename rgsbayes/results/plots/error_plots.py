"""The plots of ``scan`` and ``calibrate``, as PNG files."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.table import Table
from matplotlib.figure import Figure
from scipy.stats import binom, chi2

from rgsbayes.results.plots.style import label, with_unit

_RANK_BINS = 10
_COLUMNS = 4


def scan_plot(table: Table) -> bytes:
    """Δχ² against one parameter, or its contours against two."""
    figure = Figure((6, 4.5), layout="constrained")
    axes, rows = figure.subplots(), table.meta["parameters"]
    labels = [with_unit(name, row["unit"]).parts[0] for name, row in rows.items()]
    places, delta = [np.array(table[name]) for name in rows], np.array(table["delta_chi2"])
    if len(rows) == 1:
        axes.plot(places[0], delta, ".-")
        for sigma in (1, 2, 3):
            axes.axhline(sigma**2, color="0.5", linestyle=":", linewidth=0.8)
        labels.append("Δχ² (dotted: 1, 2 and 3 σ)")
    else:
        x, y = map(np.unique, places)
        surface = np.ma.masked_invalid(delta.reshape(len(x), len(y)).T)
        levels = chi2.isf(chi2.sf([1, 4, 9], 1), 2)
        image = axes.pcolormesh(x, y, surface, cmap="Blues", vmin=0, vmax=3 * levels[-1])
        # The root of Δχ² is nearly a cone, which a coarse grid interpolates well.
        lines = axes.contour(x, y, np.sqrt(surface), np.sqrt(levels), colors="k", linewidths=1)
        axes.clabel(lines, fmt=dict(zip(lines.levels, ("68%", "95%", "99.7%"), strict=True)))
        axes.plot(*(row["best"] for row in rows.values()), "k+")
        figure.colorbar(image, label="Δχ²", extend="max")
    label(axes, *labels)
    axes.locator_params(axis="x", nbins=6)
    axes.ticklabel_format(useOffset=False)
    axes.set_title(f"Profile (statistic: {table.meta['statistic']})")
    return _png(figure)


def rank_plot(summary: Mapping[str, Any], ranks: np.ndarray) -> bytes:
    """A histogram of each parameter's ranks, which is flat if the posteriors are right."""
    count, size = ranks.shape
    columns, rows = min(size, _COLUMNS), -(-size // _COLUMNS)
    figure = Figure((max(3.2 * columns, 6), 2.8 * rows + 0.4), layout="constrained")
    for i, (name, row) in enumerate(summary["parameters"].items()):
        axes = figure.add_subplot(rows, columns, i + 1)
        axes.axhspan(*binom.interval(0.99, count, 1 / _RANK_BINS), color="0.88")
        axes.hist(ranks[:, i], _RANK_BINS, range=(0, 1), histtype="step", linewidth=1.5)
        held = f"68%: {row['coverage_68']:.1%}, 95%: {row['coverage_95']:.1%}"
        axes.set_title(f"{name}\n{held}", fontsize=10, parse_math=False)
        axes.set(xlim=(0, 1), xlabel="posterior below the truth")
    figure.supylabel("replicates", fontsize=10)
    figure.suptitle(f"{summary['statistic']}, {count} simulated truths (grey: 99% range of a bin)")
    return _png(figure)


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=120)
    return image.getvalue()
