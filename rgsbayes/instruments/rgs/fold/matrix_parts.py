"""Takes a response matrix apart into an area, a line profile and the live share of each channel.

The model is R(λ, channel) = A(λ) Σ_node w_node(λ) L_node(offset) E(channel), with the linear
weights w of mix-and-shift. Multiplicative updates (Lee & Seung 1999) keep every part positive.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from rgsbayes.instruments.rgs.files.matrix import ResponseMatrix
from rgsbayes.numerics.compiled import compiled
from rgsbayes.numerics.nodes import Nodes

#: Offsets in m λ at which line profiles are found.
OFFSETS = Nodes(-2.5, 0.005, 1001)
#: A row says little of its area or profile if less than this much of its line is on live channels.
_LEAST_COVERAGE = 0.3
_ROUNDS = 12
_AREA, _PROFILE, _LIVE = range(3)


class MatrixParts(NamedTuple):
    """What a point source's response is made of."""

    wavelength_aa: NDArray  #: of each row
    area_cm2: NDArray  #: within `OFFSETS`, with every channel live; NaN where it is not measured
    profiles: NDArray  #: [node, offset], per Å, with unit integral
    live: NDArray  #: by channel; 1 for a typical live one


def take_apart(matrix: ResponseMatrix, nodes: Nodes, first_guess: NDArray) -> MatrixParts:
    """Fit the parts. ``first_guess`` at the profiles also stands where the matrix is blank."""
    wavelength = (matrix.row_edges_aa[1:] + matrix.row_edges_aa[:-1]) / 2
    edges = matrix.order * matrix.edges_aa
    centres, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    position = np.clip((wavelength - nodes.start) / nodes.step, 0, nodes.size - 1 - 1e-9)
    geometry = (matrix.order * wavelength, position, centres, widths)
    values = np.ascontiguousarray(matrix.area_cm2, np.float32)

    def sums(part: int, area: NDArray) -> NDArray:
        size = (len(area), profiles.size, len(live))[part]
        return _sums(values, *geometry, area, profiles, live, part, size)

    def areas(unmeasured: float) -> NDArray:
        found, coverage = sums(_AREA, np.ones(len(wavelength)))
        others = np.full_like(found, unmeasured)
        return np.divide(found, coverage, out=others, where=coverage > _LEAST_COVERAGE)

    profiles = first_guess / (first_guess.sum(axis=1, keepdims=True) * OFFSETS.step)
    live = _normalised(values.sum(axis=0, dtype=float) / widths, widths)
    for _ in range(_ROUNDS):
        area = areas(0.0)
        found, weight = (each.reshape(profiles.shape) for each in sums(_PROFILE, area))
        prior = 1e-4 * weight.max()
        profiles = (found + prior * profiles) / (weight + prior)
        profiles /= profiles.sum(axis=1, keepdims=True) * OFFSETS.step
        found, weight = sums(_LIVE, area)
        live = np.divide(found, weight, out=np.zeros_like(found), where=weight > 0)
        live = _normalised(live, widths)
    area = areas(np.nan)
    # The matrix has already averaged each line over a channel, which binning will do again.
    curvature = ndimage.correlate1d(profiles, [1, 0, -2, 0, 1], mode="nearest")
    sharpening = (np.median(widths) / (2 * OFFSETS.step)) ** 2 / 24
    profiles = np.maximum(profiles - sharpening * curvature, 0.5 * profiles)
    return MatrixParts(wavelength, area, profiles, live)


def _normalised(live: NDArray, widths_aa: NDArray) -> NDArray:
    """Divide by the typical live channel within half an Å, which leaves slow changes to A."""
    lit = np.flatnonzero(live > 0)
    half = round(0.5 / np.median(widths_aa))
    typical = ndimage.median_filter(live[lit], 2 * half + 1, mode="mirror")
    normalised = np.zeros_like(live)
    normalised[lit] = live[lit] / ndimage.gaussian_filter1d(typical, half / 2, mode="nearest")
    return normalised


@compiled
def _sums(
    values: NDArray,
    ideal_aa: NDArray,
    node_position: NDArray,
    centres_aa: NDArray,
    widths_aa: NDArray,
    area: NDArray,
    profiles: NDArray,
    live: NDArray,
    part: int,
    size: int,
) -> NDArray:
    """For each entry of one part: the matrix's share in it, and the model's if it were 1."""
    sums = np.zeros((2, size))
    for row in range(len(area)):
        if area[row] == 0:
            continue
        node = int(node_position[row])
        upper_node = node_position[row] - node
        first = np.searchsorted(centres_aa, ideal_aa[row] + OFFSETS.start)
        last = np.searchsorted(centres_aa, ideal_aa[row] - OFFSETS.start)
        for channel in range(first, last):
            position = (centres_aa[channel] - ideal_aa[row] - OFFSETS.start) / OFFSETS.step
            offset = min(int(position), OFFSETS.size - 2)
            upper = position - offset
            shares = (
                (1 - upper_node) * (1 - upper),
                (1 - upper_node) * upper,
                upper_node * (1 - upper),
                upper_node * upper,
            )
            density = 0.0
            for corner in range(4):
                density += shares[corner] * profiles[node + corner // 2, offset + corner % 2]
            value, scale = values[row, channel], area[row] * widths_aa[channel]
            if part == _AREA:
                sums[0, row] += value
                sums[1, row] += scale * density * live[channel]
            elif part == _LIVE:
                sums[0, channel] += value
                sums[1, channel] += scale * density
            elif density > 0:
                for corner in range(4):
                    at_node, at_offset = node + corner // 2, offset + corner % 2
                    entry = at_node * OFFSETS.size + at_offset
                    sums[0, entry] += (
                        value * shares[corner] * profiles[at_node, at_offset] / density
                    )
                    sums[1, entry] += scale * shares[corner] * live[channel]
    return sums
