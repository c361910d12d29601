"""The grids on which a response needs a source's spectra.

A grid is even in wavelength, in which a calorimeter's lines are 25 times as wide at 2 keV as at
10 keV. So a wide band is cut into segments, each with its own step. Ends and steps come from fixed
ladders, so that the regions of one observation get the same grids, and share their spectra.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.source.grid import WavelengthGrid

#: Steps for each σ of a line. The fold undoes the rest of a grid's blur.
_STEPS_PER_SIGMA = 2.0
#: As a share of the wavelength. That undoing then changes a power law by under 1e-5.
_WIDEST_STEP = 0.003
#: An instrument whose σ is less than this share of the wavelength resolves the tables' bins.
_SHARP = 0.005
#: Light that reaches the selection only through a line's tails gets steps this much wider.
_TAIL_FACTOR = 4.0
#: Velocities bring light from beyond a segment: 4.5 σ at 2,000 km/s is this share of a wavelength.
DOPPLER_MARGIN = 0.03
#: Two segments hand over within this many of the wider steps, to either side of their border.
_BLEND_STEPS = 6
_STENCIL_STEPS = 6
#: Rungs of the ladders for each factor of two.
_END_RUNGS, _STEP_RUNGS = 32, 4
#: Another grid costs as much time as this many nodes.
_NODES_PER_GRID = 1500


class Segment(NamedTuple):
    """A grid, and the ranges over which its share of the light rises from 0 and falls to 0."""

    grid: WavelengthGrid
    rising_aa: tuple[float, float]
    falling_aa: tuple[float, float]

    def share(self, wavelength_aa: NDArray) -> NDArray[np.float64]:
        """Both grids estimate the same light, but a line at a sharp border would split wrongly."""

        def risen(lower: float, upper: float) -> NDArray[np.float64]:
            part = np.clip((wavelength_aa - lower) / max(upper - lower, 1e-12), 0, 1)
            return part**2 * (3 - 2 * part)

        return risen(*self.rising_aa) - risen(*self.falling_aa)


def segments(ends_aa: NDArray, sigma_aa: NDArray, is_tail: NDArray[np.bool_]) -> list[Segment]:
    """For light in the ranges ``ends_aa`` [2, n], where lines have these widths."""
    rungs = np.log2(ends_aa) * _END_RUNGS
    first, last = math.floor(rungs.min()), math.ceil(rungs.max())
    ladder_aa = 2.0 ** (np.arange(first, last + 1) / _END_RUNGS)
    interval = np.clip(rungs.mean(axis=0).astype(float) - first, 0, last - first - 1).astype(
        np.intp
    )

    wanted_aa = _WIDEST_STEP * ladder_aa[:-1]
    np.minimum.at(
        wanted_aa, interval, np.where(is_tail, _TAIL_FACTOR, 1) * sigma_aa / _STEPS_PER_SIGMA
    )
    wanted_aa = 2.0 ** (np.floor(np.log2(wanted_aa) * _STEP_RUNGS) / _STEP_RUNGS)
    is_sharp = np.zeros(len(wanted_aa), bool)
    is_sharp[interval[~is_tail & (sigma_aa < _SHARP * ends_aa[0])]] = True

    cuts = _cheapest_cuts(ladder_aa, wanted_aa)
    steps_aa = [float(wanted_aa[start:end].min()) for start, end in pairwise(cuts)]
    halves_aa = [0, *(_BLEND_STEPS * max(pair) for pair in pairwise(steps_aa)), 0]
    borders = [(at - half, at + half) for at, half in zip(ladder_aa[cuts], halves_aa, strict=True)]
    found = []
    for step_aa, (rising, falling), own in zip(
        steps_aa, pairwise(borders), pairwise(cuts), strict=True
    ):
        start = math.floor(rising[0] * (1 - DOPPLER_MARGIN) / step_aa) - _STENCIL_STEPS
        end = math.ceil(falling[1] * (1 + DOPPLER_MARGIN) / step_aa) + _STENCIL_STEPS
        grid = WavelengthGrid(
            start * step_aa, step_aa, end + 1 - start, bool(is_sharp[slice(*own)].any())
        )
        found.append(Segment(grid, rising, falling))
    return found


def _cheapest_cuts(ladder_aa: NDArray, wanted_aa: NDArray) -> list[int]:
    """The rungs at which to cut so that the nodes cost least, by dynamic programming."""
    costs, previous = np.zeros(len(ladder_aa)), np.zeros(len(ladder_aa), int)
    for end in range(1, len(ladder_aa)):
        steps_aa = np.minimum.accumulate(wanted_aa[:end][::-1])[::-1]
        spans_aa = ladder_aa[end] * (1 + DOPPLER_MARGIN) - ladder_aa[:end] * (1 - DOPPLER_MARGIN)
        totals = costs[:end] + spans_aa / steps_aa + _NODES_PER_GRID
        previous[end], costs[end] = totals.argmin(), totals.min()
    cuts = [len(ladder_aa) - 1]
    while cuts[-1]:
        cuts.append(int(previous[cuts[-1]]))
    return cuts[::-1]
