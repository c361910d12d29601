"""Drawing posteriors.

The corner and trace plots each fill one set of axes. A grid of a hundred takes Matplotlib many
seconds, which would be much of a whole run.
"""

from collections.abc import Mapping
from itertools import combinations, cycle

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

from rgsbayes.results.plots.style import CHAINS, MODEL, SECOND, label, log_scale, with_unit

_PIXELS = 36  # across a tile of the corner plot
_TILE = 0.94  # its width, where tiles are 1 apart
_SMOOTHING_PIXELS = 5.3  # times draws^(−1/6), as in Scott's rule
_WIDE_RATIO = 30  # a positive range wider than this is shown as a logarithm
_MOST_STEPS = 400


def draw_corner(axes: Axes, samples: Mapping[str, NDArray], truths: Mapping[str, float]) -> None:
    """Histograms, and the regions that hold 68% and 95% of each pair. Keys are the labels."""
    size, stride = len(samples), _PIXELS + 2
    tiles = [_Tile(name, draws, truths.get(name)) for name, draws in samples.items()]
    enclosed = np.ones((size * stride, size * stride))
    for left, low in combinations(range(size), 2):
        x, y = left * stride + 1, (size - 1 - low) * stride + 1
        enclosed[y : y + _PIXELS, x : x + _PIXELS] = _enclosed(tiles[low], tiles[left])
    edges = np.linspace(0, _TILE, _PIXELS + 1)
    centres = np.concatenate([[0], (edges[1:] + edges[:-1]) / 2, [_TILE]])
    grid = (np.arange(size)[:, None] + centres).ravel()
    axes.contourf(grid, grid, enclosed, [0, 0.68, 0.95], colors=[SECOND, "#a9cfe6"])

    square, frames, crosses = _TILE * np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]), [], []
    for column, tile in enumerate(tiles):
        floor, counts = size - 1 - column, np.bincount(tile.pixels + 1, minlength=_PIXELS + 2)[1:-1]
        heights = floor + 0.85 * counts / counts.max()
        axes.stairs(heights, column + edges, baseline=floor, fill=True, color=SECOND, alpha=0.6)
        frames += [square + np.array([column, row]) for row in range(floor + 1)]
        if 0 <= tile.truth <= _TILE:
            crosses += [[(column + tile.truth, 0), (column + tile.truth, floor + _TILE)]]
            crosses += [[(0, floor + tile.truth), (max(column - 1 + _TILE, 0), floor + tile.truth)]]
    axes.add_collection(LineCollection(frames, colors="0.6", linewidths=0.6))
    axes.add_collection(LineCollection(crosses, colors=MODEL, linewidths=0.6))

    across = [(i + at, text) for i, tile in enumerate(tiles) for at, text in tile.ticks]
    up = [(size - 1 - i + at, text) for i, t in enumerate(tiles) if i for at, text in t.ticks]
    for axis, ticks, angle in ((axes.xaxis, across, 90), (axes.yaxis, up, 0)):
        axis.set_ticks([at for at, _ in ticks], [text for _, text in ticks], rotation=angle)
    for column, tile in enumerate(tiles):
        axes.text(column, size - column - 0.02, tile.name, va="bottom", parse_math=False)
    axes.tick_params(labelsize=7, length=2, color="0.6")
    axes.set(xlim=(-0.01, size), ylim=(-0.01, size), frame_on=False)


def draw_trace(axes: Axes, walkers: Mapping[str, NDArray]) -> None:
    """Each ensemble's median and 16th to 84th percentiles. Arrays are [ensemble, walker, step]."""
    steps = next(iter(walkers.values())).shape[2]
    shown = np.arange(0, steps, -(-steps // _MOST_STEPS))
    for lane, values in enumerate(walkers.values()):
        lower, median, upper = np.percentile(values, [16, 50, 84])
        width = max((upper - lower) / 2, values.std())  # The latter sees a second mode.
        scaled = (values[:, :, shown] - median) / (5 * width or 1) - lane
        bands = np.percentile(scaled, [16, 50, 84], axis=1).swapaxes(0, 1)
        for (low, middle, high), colour in zip(bands, cycle(CHAINS)):
            axes.fill_between(shown, low, high, color=colour, alpha=0.13, linewidth=0)
            axes.plot(shown, middle, color=colour, linewidth=0.7)
    axes.set_yticks(-np.arange(len(walkers)), list(walkers), parse_math=False)
    axes.set(xlim=(0, max(shown[-1], 1)), ylim=(0.4 - len(walkers), 0.6))
    label(axes, x="Step after burn-in")


def draw_profiles(axes: NDArray, profiles: Table) -> None:
    """Each quantity of one component against radius: the median, with 68% and 95% bands."""
    for panel, quantity in zip(axes.flat, dict.fromkeys(profiles["quantity"]), strict=False):
        rows = profiles[profiles["quantity"] == quantity]
        radius_kpc, lower, upper = (rows[key] for key in ("radius_kpc", "lower_95", "upper_95"))
        panel.fill_between(radius_kpc, lower, upper, color=SECOND, alpha=0.2, linewidth=0)
        panel.fill_between(radius_kpc, rows["lower"], rows["upper"], color=SECOND, alpha=0.35, lw=0)
        panel.plot(radius_kpc, rows["median"], color=SECOND, linewidth=1)
        log_scale(panel, "x", (radius_kpc[0], radius_kpc[-1]))
        least, most = lower.min(), upper[np.isfinite(upper)].max(initial=0)
        if 0 < 10 * least < most:
            log_scale(panel, "y", (least / 1.3, most * 1.3))
        else:
            panel.locator_params(axis="y", nbins=5)
        label(panel, "Radius (kpc)", with_unit(quantity.replace("_", " "), rows["unit"][0]))


class _Tile:
    """Where one parameter's draws, ticks and truth fall across a tile."""

    def __init__(self, name: str, draws: NDArray, truth: float | None) -> None:
        self.name, true = name, np.nan if truth is None else truth
        lower, upper = np.percentile(draws, [0.05, 99.95])
        if draws.min() > 0 and np.median(draws) < 0.1 * upper and upper > _WIDE_RATIO * lower:
            self.name, draws, lower, upper = f"log₁₀ {name}", *map(np.log10, (draws, lower, upper))
            true = np.log10(true) if true > 0 else np.nan
        width = (upper - lower) or 1.0
        #: −1 and `_PIXELS` stand for all below and above the tile.
        self.pixels = np.clip(np.floor((draws - lower) / width * _PIXELS), -1, _PIXELS).astype(int)
        self.truth = _TILE * (true - lower) / width
        inner = lower + 0.08 * width, lower + 0.92 * width
        values = np.asarray(MaxNLocator(2, min_n_ticks=2).tick_values(*inner))
        self.ticks = [
            (_TILE * (value - lower) / width, f"{value:.7g}")
            for value in values[(values >= inner[0]) & (values <= inner[1])]
        ]


def _enclosed(rows: _Tile, columns: _Tile) -> NDArray:
    """For each pixel, the share of the draws in pixels that are as dense, after smoothing."""
    stride = _PIXELS + 2
    counts = np.bincount((rows.pixels + 1) * stride + columns.pixels + 1, minlength=stride**2)
    shares = counts.reshape(stride, stride)[1:-1, 1:-1] / counts.sum()
    density = gaussian_filter(shares, _SMOOTHING_PIXELS * counts.sum() ** (-1 / 6)).ravel()
    order, enclosed = np.argsort(-density), np.empty(density.size)
    enclosed[order] = np.cumsum(shares.ravel()[order])
    return enclosed.reshape(_PIXELS, _PIXELS)
