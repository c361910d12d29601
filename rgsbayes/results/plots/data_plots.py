"""Drawing histograms of events."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from numpy.typing import NDArray

from rgsbayes.datasets.views import Projection
from rgsbayes.results.plots.style import label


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
