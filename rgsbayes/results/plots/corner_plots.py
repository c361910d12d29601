"""Drawing the corner plot.

It fills one set of axes. A grid of a hundred takes Matplotlib many seconds, which would be much of
a whole run.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from scipy import fft

from rgsbayes.formats.typeset import Label
from rgsbayes.results.plots.style import (
    INCHES_PER_LETTER,
    MODEL,
    SECOND,
    SMALL,
    lettering,
    power_left_out,
    with_unit,
)

_PIXELS, _PIXELS_PER_BAR = 64, 2  # across a tile
_TILE = 0.95  # its width, where tiles are 1 apart
_WIDE_RATIO = 30  # a positive range wider than this is shown as a logarithm
_SHARES, _FILLS = (0.68, 0.95), ("#5ba3d0", "#c9e0f0")
#: The kernels that are tried, as shares of the draws' own spread.
_BANDWIDTHS = (0.55, 0.38, 0.25, 0.13, 0.05)
_LEAST_KERNEL_PIXELS, _MARGIN = 0.8, 16
#: A posterior is cut off at an end if the last twentieth of its range holds this share of it.
_AT_AN_EDGE = 0.03
_DIGIT_INCHES, _LINE_INCHES = 0.05, 0.16


class Tile:
    """Where one parameter's draws, ticks and truth fall across a tile."""

    def __init__(self, symbol: Label, unit: str, draws: NDArray, truth: float | None) -> None:
        true = np.nan if truth is None else truth
        lower, upper = np.percentile(draws, [0.05, 99.95])
        if draws.min() > 0 and np.median(draws) < 0.1 * upper and upper > _WIDE_RATIO * lower:
            symbol, draws = Label.marked(r"log$_{10}$ ") + symbol, np.log10(draws)
            lower, upper, true = np.log10([lower, upper, true if true > 0 else np.nan])
        width = (upper - lower) or 1.0
        ends = draws < lower + width / 20, draws > upper - width / 20
        is_cut = [np.mean(each) > _AT_AN_EDGE for each in ends]
        lower, upper = (
            lower - 0.04 * width * (not is_cut[0]),
            upper + 0.04 * width * (not is_cut[1]),
        )
        width = (upper - lower) or 1.0
        if lower - width < true < upper + width:
            lower, upper = min(lower, true - 0.04 * width), max(upper, true + 0.04 * width)
            width = (upper - lower) or 1.0
        #: In pixels. Some lie outside the tile.
        self.places = (draws - lower) / width * _PIXELS
        #: Where draws could lie, among the tile's pixels and those of a circular margin after them.
        self.allowed = np.repeat([True, not is_cut[1], not is_cut[0]], [_PIXELS, _MARGIN, _MARGIN])
        self.truth = _TILE * (true - lower) / width
        power = power_left_out(lower, upper)
        self.symbol, self.unit = symbol, with_unit("", unit, power)
        self._lower, self._width = lower / 10.0**power, width / 10.0**power

    def ticks(self, count: int) -> list[tuple[float, str]]:
        inner = self._lower + 0.06 * self._width, self._lower + 0.94 * self._width
        locator = MaxNLocator(count, steps=[1, 2, 4, 5, 10], min_n_ticks=2)
        values = np.asarray(locator.tick_values(*inner))
        decimals = max(-int(np.floor(np.log10(values[1] - values[0]) + 1e-6)), 0)
        return [
            (
                _TILE * (value - self._lower) / self._width,
                f"{value:z.{decimals}f}".replace("-", "−"),
            )
            for value in values[(values >= inner[0]) & (values <= inner[1])]
        ]


class Lettering:
    """How the tiles are labelled at a width in inches, and the margins that this needs."""

    def __init__(self, tiles: Sequence[Tile], tile_inches: float) -> None:
        letters = tile_inches / INCHES_PER_LETTER
        self.ticks = [tile.ticks(int(np.clip(2 + 2 * tile_inches, 3, 6))) for tile in tiles]
        digits = max((len(text) for own in self.ticks for _, text in own), default=1)
        self.beyond_ticks_inches = 0.08 + _DIGIT_INCHES * digits
        most = max(map(len, self.ticks))
        self.tick_angle = 0 if (most + 1) * (_DIGIT_INCHES * digits + 0.06) < tile_inches else 90
        self.below_ticks_inches = self.beyond_ticks_inches if self.tick_angle else 0.18
        self.labels = [tile.symbol + " " + tile.unit for tile in tiles]
        #: Names that are longer than a tile stand across their axis.
        self.is_turned = max(max(t.symbol.length, t.unit.length - 3) for t in tiles) > letters + 1
        depth = _LINE_INCHES
        if self.is_turned:
            depth = INCHES_PER_LETTER * max(each.length for each in self.labels)
        elif max(each.length for each in self.labels) > letters:
            self.labels = [t.symbol + "\n" * bool(t.unit.length) + t.unit for t in tiles]
            depth *= 2
        self.left_inches = self.beyond_ticks_inches + depth + 0.06 if len(tiles) > 1 else 0.06
        self.bottom_inches = self.below_ticks_inches + depth + 0.06


def draw_corner(axes: Axes, tiles: Sequence[Tile], letters: Lettering, truth_note: str) -> None:
    """Histograms, and the regions that hold 68% and 95% of each pair."""
    size = len(tiles)
    if size > 1:
        _draw_regions(axes, tiles)
    edges = np.linspace(0, _TILE, _PIXELS // _PIXELS_PER_BAR + 1)
    square, frames, crosses = _TILE * np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]), [], []
    for column, tile in enumerate(tiles):
        floor, counts = (
            size - 1 - column,
            np.histogram(tile.places, len(edges) - 1, (0, _PIXELS))[0],
        )
        axes.stairs(
            floor + 0.85 * counts / counts.max(), column + edges, baseline=floor, fill=True,
            facecolor=_FILLS[1], edgecolor=SECOND, linewidth=0.6,
        )  # fmt: skip
        frames += [square + np.array([column, row]) for row in range(floor + 1)]
        if 0 <= tile.truth <= _TILE:
            x, y = column + tile.truth, floor + tile.truth
            crosses += [[(x, row), (x, row + _TILE)] for row in range(floor + 1)]
            crosses += [[(left, y), (left + _TILE, y)] for left in range(column)]
    axes.add_collection(LineCollection(frames, colors="0.2", linewidths=0.5))
    axes.add_collection(LineCollection(crosses, colors=MODEL, linewidths=0.6))
    axes.set(xlim=(-0.01, size - 0.04), ylim=(-0.01, size - 0.04), frame_on=False)
    _letter(axes, letters)

    handles: list[Patch | Line2D] = [
        Patch(facecolor=fill, edgecolor=SECOND, linewidth=0.5, label=f"{share:.0%}")
        for fill, share in zip(_FILLS, _SHARES, strict=True)
        if size > 1
    ]
    if truth_note:
        handles.append(Line2D([], [], color=MODEL, linewidth=0.8, label=truth_note))
    if handles:
        is_left = size == 1 and tiles[0].truth > _TILE / 2
        axes.legend(handles=handles, loc="upper left" if is_left else "upper right", frameon=False)


def _draw_regions(axes: Axes, tiles: Sequence[Tile]) -> None:
    size, stride = len(tiles), _PIXELS + 2
    heights = np.full((size * stride, size * stride), -2.0)
    for left, low in combinations(range(size), 2):
        x, y = left * stride + 1, (size - 1 - low) * stride + 1
        heights[y : y + _PIXELS, x : x + _PIXELS] = _heights(tiles[low], tiles[left])
    centres = np.concatenate([[0], _TILE * (np.arange(_PIXELS) + 0.5) / _PIXELS, [_TILE]])
    grid = (np.arange(size)[:, None] + centres).ravel()
    axes.contourf(grid, grid, -heights, [-np.inf, -1, 0], colors=_FILLS)
    axes.contour(grid, grid, heights, [0, 1], colors=SECOND, linewidths=0.5)


def _letter(axes: Axes, letters: Lettering) -> None:
    size = len(letters.labels)
    across = [(i + at, text) for i, own in enumerate(letters.ticks) for at, text in own]
    up = [(size - 1 - i + at, text) for i, own in enumerate(letters.ticks) if i for at, text in own]
    for axis, ticks, angle in ((axes.xaxis, across, letters.tick_angle), (axes.yaxis, up, 0)):
        axis.set_ticks([at for at, _ in ticks], [text for _, text in ticks], rotation=angle)
    axes.tick_params(labelsize=SMALL, length=2, pad=1.5, direction="out", width=0.5)
    away, down = -72 * letters.beyond_ticks_inches, -72 * letters.below_ticks_inches
    turn = 90 * letters.is_turned
    for i, name in enumerate(letters.labels):
        style: dict[str, Any] = {"textcoords": "offset points", "ma": "center", "linespacing": 1.0}
        style |= lettering(name, "text")
        x, y = i + _TILE / 2, size - 1 - i + _TILE / 2
        axes.annotate(xy=(x, 0), xytext=(0, down), ha="center", va="top", rotation=turn, **style)
        if i:
            axes.annotate(
                xy=(0, y), xytext=(away, 0), ha="right", va="center", rotation=90 - turn, **style
            )


def _heights(rows: Tile, columns: Tile) -> NDArray:
    """The logarithm of the smoothed density: 0 around 95% of the draws, and 1 around 68%.

    The levels are set by the draws themselves, so smoothing does not widen the regions.
    """
    places = np.array([rows.places, columns.places])
    inside = np.clip(places, 0, _PIXELS)
    centre, spread = inside.mean(axis=1, keepdims=True), np.cov(inside)
    halves = np.array_split(places, 2, axis=1)
    held_out = np.array([_counts(half) for half in halves[::-1]])
    allowed = fft.rfft2(np.outer(rows.allowed, columns.allowed).astype(np.float32))

    def smoothed(width: float) -> NDArray:
        """Each half of the draws, drawn in by as much as the kernel will spread them."""
        narrowed = [_counts(centre + np.sqrt(1 - width**2) * (half - centre)) for half in halves]
        return _convolved(np.array(narrowed, np.float32), width**2 * spread, allowed)

    # The kernel is the one with which each half best foretells the other.
    tried = map(smoothed, _BANDWIDTHS)
    density = max(tried, key=lambda each: np.sum(held_out * np.log(each + 1 / _PIXELS**2)))
    height, counts = np.log(density.sum(axis=0) + 1e-6), held_out.sum(axis=0)
    order = np.argsort(-height, axis=None)
    enclosed = np.cumsum(counts.ravel()[order]) / places.shape[1]
    inner, outer = np.interp(_SHARES, enclosed, height.ravel()[order])
    return np.clip((height - outer) / max(inner - outer, 1e-6), -2, 3)


def _counts(places: NDArray) -> NDArray:
    pixels = np.clip(np.floor(places), -1, _PIXELS).astype(int) + 1
    counts = np.bincount(pixels[0] * (_PIXELS + 2) + pixels[1], minlength=(_PIXELS + 2) ** 2)
    return counts.reshape(_PIXELS + 2, -1)[1:-1, 1:-1]


def _convolved(images: NDArray, covariance: NDArray, allowed: NDArray) -> NDArray:
    """With a Gaussian that lies along the draws, so that a thin ridge stays thin.

    They are divided by its share where draws can lie, so a posterior can peak at a prior's edge.
    ``allowed`` is the transform of that region.
    """
    (a, b), (_, c) = covariance + _LEAST_KERNEL_PIXELS**2 * np.eye(2)
    side = len(allowed)
    down, across = fft.fftfreq(side)[:, None], fft.rfftfreq(side)
    exponent = 2 * np.pi**2 * (a * down**2 + 2 * b * down * across + c * across**2)
    kernel = np.exp(-np.minimum(exponent, 30), dtype=np.float32)  # Denormal numbers are slow.
    transforms = np.array([*fft.rfft2(images, (side, side)), allowed])
    blurred = fft.irfft2(transforms * kernel, (side, side))[:, :_PIXELS, :_PIXELS]
    return np.maximum(blurred[:-1] / blurred[-1], 0)
