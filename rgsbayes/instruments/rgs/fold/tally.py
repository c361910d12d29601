"""Tallies: where the fixed photons of each cell land, after the same selection as the data.

The *near* tally holds offsets from the ideal position at each wavelength node, finely enough
to resolve a line. The *far* tally holds the rest, about 1% of the counts, on a coarse grid:
distant wings, and photons that are taken for another order. A smooth taper divides the two.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from rgsbayes.instruments.rgs.fold import tracer
from rgsbayes.instruments.rgs.fold.channel import wavelength_step_aa
from rgsbayes.instruments.rgs.fold.tracer import Tracer
from rgsbayes.instruments.rgs.selection.extraction import Extraction
from rgsbayes.instruments.rgs.simulator.steps import Grid, grid, index_of, mix
from rgsbayes.instruments.rgs.tables import geometry
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.numerics.compiled import compiled, inlined
from rgsbayes.numerics.nodes import Nodes
from rgsbayes.numerics.sobol import sobol_digits, to_uniform
from rgsbayes.source.atomic.deposit import spline_weights
from rgsbayes.source.sky.cells import Cells

#: True wavelengths that are folded. Near tallies are made at each whole Å.
BAND_AA = (4, 41)
FAR_WAVELENGTHS = Nodes(4.0, 0.5, 75)
FAR_M_LAMBDAS = Nodes(2.0, 0.5, 85)
_TAPER_AA = 1.0
_SKY_DIMENSIONS = 2
#: Sobol's first dimensions are its most even, so they go to the steps that matter most.
#: Rows: two for the sky, for a far tally one for the wavelength, then the instrument's.
_SOBOL_ROWS = np.array([3, 1, 0, 2, 5, 4, 6, 7, 8, 9])
_FAR_SOBOL_ROWS = np.array([5, 6, 2, 0, 3, 4, 1, 7, 8, 9, 10])
_FAR_PARTS = (_SKY_DIMENSIONS, _SKY_DIMENSIONS + 1)
_FURTHEST_M_LAMBDA_AA = 46.0
_CHUNK, _FAR_CHUNK = 1 << 15, 1 << 14


class Window(NamedTuple):
    """The offsets in m λ that a near tally holds."""

    reach_aa: float
    step_aa: float

    @property
    def half_size(self) -> int:
        return int(self.reach_aa / self.step_aa) + 3


def window_for(camera: Camera, order: int, cells: Cells) -> Window:
    """A window that holds the image of every cell, and the line's core around it."""
    theta = cells.reach_arcmin + abs(camera.pointing.reference_offset_arcmin)
    shift = geometry.m_lambda(geometry.incidence_angle(min(theta, 15)), geometry.ALPHA_0_RAD)
    return Window(max(float(shift), 0.6) + 1.3, order * wavelength_step_aa(order))


def near_tally(
    camera: Camera,
    extraction: Extraction,
    window: Window,
    wavelengths_aa: NDArray,
    cells: Cells,
    cell: int,
    per_node: int,
    generator: np.random.Generator,
) -> NDArray[np.float64]:
    """One cell's selected share by [node, strip, offset], from ``per_node`` photons a node.

    ``per_node`` is a power of two, so that each node's photons are an even set by themselves.
    """
    order, through = extraction.order, Tracer(camera)
    shape = (len(wavelengths_aa), extraction.aperture.strip_count, 2 * window.half_size + 1)
    tally = np.zeros(shape)
    digits = sobol_digits(len(_SOBOL_ROWS), per_node, generator)[_SOBOL_ROWS]
    shift_seed = generator.integers(2**63)
    for first in range(0, per_node, _CHUNK):
        chunk = np.ascontiguousarray(digits[:, first : first + _CHUNK])
        shifts = np.random.default_rng(shift_seed)  # the same for every chunk
        for node, wavelength in enumerate(wavelengths_aa):
            uniforms = to_uniform(chunk, shifts)
            photons = _photons(cells, cell, wavelength, uniforms[:_SKY_DIMENSIONS])
            traced = through.trace(order, photons, uniforms[_SKY_DIMENSIONS:])
            strip, weight = extraction.assign(*traced[:3])
            offset = traced.m_lambda_aa - float32(order * wavelength)
            _deposit_near(offset, strip, weight * traced.weight, *window, tally[node])
    return tally / per_node


def far_tally(
    camera: Camera,
    extraction: Extraction,
    window: Window,
    cells: Cells,
    cell: int,
    count: int,
    generator: np.random.Generator,
) -> NDArray[np.float64]:
    """One cell's selected area in cm² by [true wavelength, strip, m λ], outside the near tally.

    The brightest order gets about ``count`` photons. They are sent to the tails of f more often
    than by chance, and weighted to match; those of higher orders, which pass for this one when
    their charge is partly lost, also to the tails of h.
    """
    through, response = Tracer(camera), camera.response
    tally = np.zeros((FAR_WAVELENGTHS.size, extraction.aperture.strip_count, FAR_M_LAMBDAS.size))
    size = min(count, _FAR_CHUNK)
    digits = sobol_digits(len(_FAR_SOBOL_ROWS), size, generator)[_FAR_SOBOL_ROWS]
    brightness = response.area_cm2.sum(axis=1) / response.area_cm2.sum(axis=1).max()
    for order in geometry.ORDERS:
        repeats = math.ceil(count / size * math.sqrt(brightness[order - 1]))
        span_aa = min(BAND_AA[1], _FURTHEST_M_LAMBDA_AA / order) - BAND_AA[0]
        for _ in range(repeats):
            sky, along, uniforms = np.split(to_uniform(digits, generator), _FAR_PARTS)
            photons = _photons(cells, cell, BAND_AA[0] + span_aa * along[0], sky)
            chance = _crowd_to_tails(uniforms[tracer.ALONG], 2 if order > extraction.order else 3)
            if order > extraction.order:
                chance *= _crowd_to_tails(uniforms[tracer.CHARGE], 3)
            traced = through.trace(order, photons, uniforms)
            strip, weight = extraction.assign(*traced[:3])
            weight *= traced.weight * chance * float32(span_aa / (repeats * size))
            _deposit_far(
                order,
                window.reach_aa if order == extraction.order else 0.0,
                (photons[0], traced.m_lambda_aa, strip, weight),
                grid(response.area_nodes),
                response.area_cm2[order - 1],
                tally,
            )
    tally[[0, -1]] *= 2  # the end nodes have half an interval's photons
    return tally / FAR_WAVELENGTHS.step


def _crowd_to_tails(uniforms: NDArray[float32], power: int) -> NDArray[float32]:
    """Move uniform numbers towards 0 and 1 in place, and return the weights that undo this."""
    distance = 2 * np.minimum(uniforms, 1 - uniforms)
    slope = distance ** (power - 1)
    uniforms[:] = 0.5 + np.copysign(0.5 * (1 - slope * distance), uniforms - 0.5)
    return power * slope


def _photons(
    cells: Cells, cell: int, wavelength_aa: NDArray | float, uniforms: NDArray
) -> NDArray[float32]:
    """Rows of wavelength, θ and φ."""
    photons = np.empty((3, uniforms.shape[1]), float32)
    photons[0] = wavelength_aa
    photons[1], photons[2] = cells.place(cell, uniforms.T)
    return photons


@inlined
def _near_share(offset_aa: float, reach_aa: float) -> float:
    inside = min(max((reach_aa - abs(offset_aa)) / _TAPER_AA, 0.0), 1.0)
    return inside * inside * (3 - 2 * inside)


@compiled
def _deposit_near(
    offset_aa: NDArray,
    strip: NDArray,
    weight: NDArray,
    reach_aa: float,
    step_aa: float,
    tally: NDArray,
) -> None:
    centre = tally.shape[1] // 2
    for i in range(len(weight)):
        share = weight[i] * _near_share(offset_aa[i], reach_aa)
        position = centre + min(max(offset_aa[i], -reach_aa), reach_aa) / step_aa
        node, row = int(position), np.uint32(strip[i])
        weights = spline_weights(position - node)
        for neighbour in range(4):
            tally[row, np.uint64(node - 1 + neighbour)] += share * weights[neighbour]


@compiled
def _deposit_far(
    order: int,
    reach_aa: float,
    photons: tuple[NDArray, NDArray, NDArray, NDArray],
    area_nodes: Grid,
    area_cm2: NDArray,
    tally: NDArray,
) -> None:
    wavelength_aa, m_lambda_aa, strip, weight = photons
    for i in range(len(strip)):
        if weight[i] == 0:
            continue
        area = weight[i] * area_cm2[index_of(mix(area_nodes, wavelength_aa[i], float32(0.5)))]
        area *= 1 - _near_share(m_lambda_aa[i] - order * wavelength_aa[i], reach_aa)
        true = (wavelength_aa[i] - FAR_WAVELENGTHS.start) / FAR_WAVELENGTHS.step
        seen = (m_lambda_aa[i] - FAR_M_LAMBDAS.start) / FAR_M_LAMBDAS.step
        if area == 0 or not 0 <= seen < FAR_M_LAMBDAS.size - 1:
            continue
        row, column = min(int(true), FAR_WAVELENGTHS.size - 2), int(seen)
        for node, share in ((row, row + 1 - true), (row + 1, true - row)):
            tally[node, strip[i], column] += area * share * (column + 1 - seen)
            tally[node, strip[i], column + 1] += area * share * (seen - column)
