"""Doppler shifts and broadening of spectra on a wavelength grid, smooth in the velocities."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rgsbayes.constants import LIGHT_KM_S
from rgsbayes.numerics.compiled import IS_COMPILING, compiled, inlined
from rgsbayes.numerics.lanes import WIDTH, aligned_rows, load, padded_to_lanes, store, zeros
from rgsbayes.source.grid import WavelengthGrid

Array = NDArray[np.float64]
Fluxes = NDArray[np.float32]

_INTERVAL = 64  # nodes between the wavelengths at which the kernel is computed
#: Kernels are tabulated at this many speeds for each node of shift.
_SPEEDS_PER_NODE = 64
#: A shift touches the nodes that are less than this far away. The rest is for rounding.
_STENCIL = 3.001 + 1 / _SPEEDS_PER_NODE
_AT_ONCE = 4  # nodes of the result


@dataclass(frozen=True, eq=False)
class Spread:
    """Velocities: the share ``weights[q]`` recedes at ``factors[q]`` × a speed."""

    factors: Array
    weights: Array


def _gaussian() -> Spread:
    """So many points that they leave no ripple at any allowed dispersion."""
    scores = np.linspace(-4.8, 4.8, 2049)
    weights = np.exp(-(scores**2) / 2)
    return Spread(scores, weights / weights.sum())


_GAUSSIAN = _gaussian()


def broaden(spectra: Fluxes, dispersion_km_s: Array, grid: WavelengthGrid) -> Fluxes:
    """Broaden each column by a Gaussian in velocity; one dispersion may serve them all."""
    return shift(spectra, dispersion_km_s, _GAUSSIAN, grid)


def shift(spectra: Fluxes, speed_km_s: Array, spread: Spread, grid: WavelengthGrid) -> Fluxes:
    """Spectra [node, column] with a spread of velocities, each column at its own speed.

    A shift is a six-point Lagrange interpolation, which keeps the first five moments of a line
    and so adds no width of its own. Light from beyond the ends of the grid is missing.
    """
    ends: NDArray = grid.start_aa / grid.step_aa + _INTERVAL * np.arange(grid.size // _INTERVAL + 2)
    columns = spectra.shape[1]
    ratios = speed_km_s / LIGHT_KM_S + np.zeros(columns)
    most_nodes = 2 ** math.ceil(math.log2(ends[-1] * np.abs(ratios).max() + 2))
    table, furthest = _kernels(spread, most_nodes)
    if not IS_COMPILING or columns == 1:
        return _convolve_plainly(spectra, ends, ratios, table, furthest)
    moved = _convolve(np.ascontiguousarray(padded_to_lanes(spectra)), ends, ratios, table, furthest)
    return np.ascontiguousarray(moved[:, :columns])


@functools.lru_cache(maxsize=32)
def _kernels(spread: Spread, most_nodes: int) -> tuple[Fluxes, float]:
    """Kernels [speed, offset] for speeds of up to ± this many nodes, and the largest factor."""
    last, furthest = most_nodes * _SPEEDS_PER_NODE, float(np.abs(spread.factors).max())
    taps = np.zeros((2 * last + 1, 2 * int(most_nodes * furthest + _STENCIL) + 1))
    _add_taps(taps, np.arange(-last, last + 1) / _SPEEDS_PER_NODE, spread.factors, spread.weights)
    return taps.astype(np.float32), furthest


@compiled
def _add_taps(taps: Array, nodes: Array, factors: Array, weights: Array) -> None:
    centre = taps.shape[1] // 2
    for row in range(len(nodes)):
        for point in range(factors.size):
            offset = nodes[row] * factors[point]
            below = math.floor(offset)
            x, weight, at = offset - below, weights[point], centre + below
            inner, middle, outer = x * (x - 1), (x + 1) * (x - 2), (x + 2) * (x - 3)
            taps[row, at - 2] -= weight * inner * middle * (x - 3) / 120
            taps[row, at - 1] += weight * inner * outer * (x - 2) / 24
            taps[row, at] -= weight * middle * outer * (x - 1) / 12
            taps[row, at + 1] += weight * middle * outer * x / 12
            taps[row, at + 2] -= weight * inner * outer * (x + 1) / 24
            taps[row, at + 3] += weight * inner * middle * (x + 2) / 120


@compiled
def _convolve_plainly(
    spectra: Fluxes, ends: Array, ratios: Array, table: Fluxes, furthest: float
) -> Fluxes:
    """Each end's kernel spreads the light about it, which fades linearly towards the next ends."""
    size, margin = len(spectra), table.shape[1] // 2
    out = np.zeros((len(ratios), size + 2 * margin), np.float32)
    taps = np.empty((table.shape[1], len(ratios)), np.float32)
    for index in range(len(ends)):
        reach = _look_up(table, furthest, ends[index], ratios, taps)
        begin, end = max(0, (index - 1) * _INTERVAL), min(size, (index + 1) * _INTERVAL)
        shares = (1 - np.abs(np.arange(begin, end) / _INTERVAL - index)).astype(np.float32)
        for column in range(len(ratios)):
            near = shares * spectra[begin:end, column]
            for tap in range(2 * reach + 1):
                weight, first = taps[tap, column], margin + begin - reach + tap
                for node in range(len(near)):
                    out[column, np.uint64(first + node)] += weight * near[node]
    return np.ascontiguousarray(out[:, margin : margin + size].T)


@compiled
def _convolve(
    spectra: Fluxes, ends: Array, ratios: Array, table: Fluxes, furthest: float
) -> Fluxes:
    """The same as `_convolve_plainly`, for columns that fill whole groups of lanes."""
    size, groups, margin = len(spectra), spectra.shape[1] // WIDTH, table.shape[1] + _AT_ONCE
    taps, near = aligned_rows(table.shape[1]), aligned_rows(2 * (_INTERVAL + margin))
    sums, out = aligned_rows(size + 2 * (2 * _INTERVAL + margin)), np.empty_like(spectra)
    taps[:], near[:] = 0, 0
    for group in range(groups):
        own = ratios[group * WIDTH : (group + 1) * WIDTH]
        for row in range(len(sums)):
            store(sums, row, zeros())
        for index in range(len(ends)):
            reach, first = _look_up(table, furthest, ends[index], own, taps), index * _INTERVAL
            for row in range(2 * _INTERVAL):
                node, light = first - _INTERVAL + row, zeros()
                if 0 <= node < size:
                    light = load(spectra, node * groups + group) * (1 - abs(row / _INTERVAL - 1))
                store(near, margin + row, light)
            for row in range(margin - reach, margin + 2 * _INTERVAL + reach, _AT_ONCE):
                _add_spread(near, row + reach, taps, 2 * reach + 1, sums, first + row)
        for node in range(size):
            store(out, node * groups + group, load(sums, node + _INTERVAL + margin))
    return out


@inlined
def _look_up(table: Fluxes, furthest: float, end: float, ratios: Array, taps: Fluxes) -> int:
    """Fill in the kernels [offset, column] at ``end`` steps from zero, and return their reach."""
    fastest = 0.0
    for ratio in ratios:
        fastest = max(fastest, abs(ratio))
    reach = int(end * fastest * furthest + _STENCIL)
    for column in range(len(ratios)):
        place = end * ratios[column] * _SPEEDS_PER_NODE
        below = math.floor(place)
        part, row = np.float32(place - below), len(table) // 2 + below
        for tap in range(2 * reach + 1):
            at = np.uint64(table.shape[1] // 2 - reach + tap)
            lower, upper = table[np.uint64(row), at], table[np.uint64(row + 1), at]
            taps[tap, column] = lower + part * (upper - lower)
    return reach


@inlined
def _add_spread(near: Fluxes, last: int, taps: Fluxes, count: int, sums: Fluxes, row: int) -> None:
    """Four rows of the result, which share their loads."""
    a, b, c, d = load(sums, row), load(sums, row + 1), load(sums, row + 2), load(sums, row + 3)
    second, third, fourth = load(near, last + 1), load(near, last + 2), load(near, last + 3)
    for offset in range(count):
        tap, first = load(taps, offset), load(near, last - offset)
        a, b, c, d = a + tap * first, b + tap * second, c + tap * third, d + tap * fourth
        second, third, fourth = first, second, third
    store(sums, row, a)
    store(sums, row + 1, b)
    store(sums, row + 2, c)
    store(sums, row + 3, d)
