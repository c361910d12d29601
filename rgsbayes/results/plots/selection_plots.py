"""Events under the selection, to see whether a file is read rightly."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.colors import PowerNorm
from numpy.typing import NDArray

from rgsbayes.datasets.views import Outlined
from rgsbayes.results.plots.chart import Chart
from rgsbayes.results.plots.style import MODEL, label, lettering


def selection_charts(views: Sequence[Outlined]) -> list[Chart]:
    """A figure for each camera of each data set."""
    figures: dict[str, list[Outlined]] = {}
    for view in views:
        figures.setdefault(view.labels.figure, []).append(view)
    return [
        Chart(
            "selection",
            title,
            "",
            partial(_draw, views=own),
            2.5 * len(own),
            len(own),
            spacing=(0, 0.3),
        )
        for title, own in figures.items()
    ]


def _draw(axes: NDArray, views: Sequence[Outlined]) -> None:
    for panel, view in zip(np.ravel(axes), views, strict=True):
        norm = PowerNorm(0.5, 0, max(np.percentile(view.counts, 99.8), 1))
        panel.imshow(
            view.counts.T, "Greys", norm, aspect="auto", origin="lower", extent=view.extent
        )
        for x, y in view.outlines:
            panel.plot(x, y, color=MODEL, linewidth=0.8)
        panel.set(xlim=view.extent[:2], ylim=view.extent[2:])
        title = f"{view.labels.figure}. {view.labels.title}"
        panel.set_title(loc="left", **lettering(title, "label"))
        label(panel, view.labels.x, view.labels.y)
