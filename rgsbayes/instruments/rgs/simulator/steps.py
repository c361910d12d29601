"""The steps that photons take through one camera (section 3.2 of the paper).

`propagate` is a function of the photons and of uniform random numbers. The event simulator and
the tallies of the likelihood both call it, so there is one instrument model.

Tables hold offsets from the ideal position. Choosing a neighbouring node at random is the
"mix" of section 3.1; adding the offset to the photon's own ideal position is the "shift", done
with the exact grating equation where equations 10 to 12 use its derivatives.

Each step is a short loop over a block of photons, in float32, which the compiler can vectorise.
Node and row numbers are float32 too, and exact.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from rgsbayes.constants import HC_EV_AA
from rgsbayes.instruments.rgs.tables import quantiles
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.instruments.rgs.tables.chips import LAYOUTS, NODE_COUNT
from rgsbayes.instruments.rgs.tables.geometry import (
    ALPHA_0_RAD,
    GRATING_RAD_PER_ARCMIN,
    LINE_SPACING_AA,
    ORDERS,
    RAD_PER_ARCMIN,
)
from rgsbayes.numerics.compiled import compiled, inlined

BLOCK = 256
# The rows of a block. First what a photon brings; the shift is in m λ.
WAVELENGTH, THETA, PHI, SHIFT, ORDER = range(5)
# Its uniform numbers: for f, g, the scatter branch and h, then for mixing.
ALONG, ACROSS, BRANCH, CHARGE, BETA_MIX, WAVELENGTH_MIX, THETA_MIX, PHI_MIX = range(5, 13)
# What becomes of it. The area is relative to that on axis.
BETA, M_LAMBDA, Y, PULSE_HEIGHT, AREA = range(13, 18)
_NODE, _LARGE, _ROW, _SPARE = range(18, 22)
ROWS = 22

_ORDER_COUNT = len(ORDERS)
_ZERO, _ONE = float32(0), float32(1)


class Grid(NamedTuple):
    """Equally spaced nodes or channels, as compiled code uses them."""

    start: float32
    per_unit: float32
    size: float32


class Tables(NamedTuple):
    """A camera as numbers and flat arrays."""

    rotation: tuple[float32, ...]  #: the first two rows, for angles in arcmin
    reference_versine: float32  #: 1 − cos α of the wavelength scale
    field: Grid
    wavelength: Grid
    theta: Grid
    phi: Grid
    beta: Grid
    ccd_nodes: Grid
    vignetting: NDArray[float32]  #: with a border of zeros
    large_angle_fraction: NDArray[float32]
    dispersion: NDArray[float32]
    cross_dispersion: NDArray[float32]  #: for each φ: g_SA by β, then g_LA by λ
    pulse_height: NDArray[float32]


def grid(spacing: tuple[float, float, int], border: int = 0) -> Grid:
    """A `Grid` from a start, a step and a size, with extra entries at both ends."""
    start, width, size = spacing
    return Grid(float32(start - border * width), float32(1 / width), float32(size + 2 * border))


def pack(camera: Camera) -> Tables:
    """A camera's tables, ready for `propagate`."""
    response, layout = camera.response, LAYOUTS[camera.number]
    cross = np.concatenate([response.small_angle_cross_rad, response.large_angle_cross_rad], 1)

    def flat(table: NDArray) -> NDArray[float32]:
        return np.array(table, float32).ravel()

    return Tables(
        tuple(flat(camera.pointing.rotation[:2] / [1, 1, RAD_PER_ARCMIN])),
        float32(1 - math.cos(camera.pointing.alpha_rad)),
        grid(response.field_nodes, border=2),
        grid(response.wavelength_nodes),
        grid(response.theta_nodes),
        grid(response.phi_nodes),
        grid(response.beta_nodes),
        grid((layout.start, layout.pitch / 2, NODE_COUNT)),
        flat(np.pad(response.vignetting, 2)),
        flat(response.large_angle_fraction),
        flat(response.dispersion_aa),
        flat(cross),
        flat(response.pulse_height_ev),
    )


@compiled
def propagate(tables: Tables, block: NDArray, count: int) -> None:
    """Take the first ``count`` photons of a block to the focal plane, before the exposure map."""
    _rotate(tables.rotation, block[THETA, :count], block[PHI, :count])
    _vignette(tables, block, count)
    _choose_branch(tables, block, count)
    _disperse(tables, block, count)
    _cross_disperse(tables, block, count)
    _collect_charge(tables, block, count)


@inlined
def mix(nodes: Grid, value: float32, uniform: float32) -> float32:
    """One of the two nodes around a value, the nearer one more often; with 0, the one below."""
    node = np.floor((value - nodes.start) * nodes.per_unit + uniform)
    return min(max(node, _ZERO), nodes.size - _ONE)


@inlined
def index_of(number: float32) -> np.uint32:
    """A row number as an index that needs no check of its sign."""
    return np.uint32(np.int32(number))


@inlined
def _rotate(matrix: tuple[float32, ...], theta: NDArray, phi: NDArray) -> None:
    """Equation 9: from the source's frame to the camera's."""
    for i in range(len(theta)):
        along, across = theta[i], phi[i]
        theta[i] = matrix[0] * along + matrix[1] * across + matrix[2]
        phi[i] = matrix[3] * along + matrix[4] * across + matrix[5]


@inlined
def _vignette(tables: Tables, block: NDArray, count: int) -> None:
    """Interpolate the off-axis area bilinearly."""
    field, table = tables.field, tables.vignetting
    along, across, area = block[_ROW], block[_SPARE], block[AREA]
    last, stride = field.size - float32(1.5), index_of(field.size)
    for angle, position in ((block[THETA], along), (block[PHI], across)):
        for i in range(count):
            position[i] = min(max((angle[i] - field.start) * field.per_unit, _ZERO), last)
    for i in range(count):
        row, column = np.floor(along[i]), np.floor(across[i])
        near = index_of(row * field.size + column)
        far, part = np.uint32(near + stride), across[i] - column
        first = table[near] + part * (table[np.uint32(near + 1)] - table[near])
        second = table[far] + part * (table[np.uint32(far + 1)] - table[far])
        area[i] = first + (along[i] - row) * (second - first)


@inlined
def _choose_branch(tables: Tables, block: NDArray, count: int) -> None:
    """Pick the nodes in λ and θ, then small or large angles by their normalisations."""
    node, row, large = block[_NODE], block[_ROW], block[_LARGE]
    wavelength, wavelength_mix = block[WAVELENGTH], block[WAVELENGTH_MIX]
    theta, theta_mix, order, branch = block[THETA], block[THETA_MIX], block[ORDER], block[BRANCH]
    for i in range(count):
        node[i] = mix(tables.wavelength, wavelength[i], wavelength_mix[i])
    for i in range(count):
        plane = (order[i] - _ONE) * tables.theta.size + mix(tables.theta, theta[i], theta_mix[i])
        row[i] = plane * tables.wavelength.size + node[i]
    for i in range(count):
        large[i] = tables.large_angle_fraction[index_of(row[i])]
    rows_per_branch = float32(_ORDER_COUNT) * tables.theta.size * tables.wavelength.size
    for i in range(count):
        large[i] = _ONE if branch[i] < large[i] else _ZERO
        row[i] += large[i] * rows_per_branch


@inlined
def _disperse(tables: Tables, block: NDArray, count: int) -> None:
    """f: the exit angle β, and the m λ that is inferred from it.

    Works with the versine, 1 − cos, by series that are exact to rounding at these angles.
    """
    beta, m_lambda, versine = block[BETA], block[M_LAMBDA], block[_SPARE, :count]
    wavelength, shift, order, theta = block[WAVELENGTH], block[SHIFT], block[ORDER], block[THETA]
    quantiles.draw(tables.dispersion, block[_ROW], block[ALONG], versine)
    for i in range(count):
        alpha = float32(ALPHA_0_RAD) + float32(GRATING_RAD_PER_ARCMIN) * theta[i]
        incident = alpha * alpha * (float32(0.5) - alpha * alpha * float32(1 / 24))
        path_aa = order[i] * wavelength[i] + shift[i] + versine[i]
        versine[i] = max(incident + path_aa * float32(1 / LINE_SPACING_AA), _ZERO)
    for i in range(count):
        series = _ONE + versine[i] * (float32(1 / 12) + versine[i] * float32(3 / 160))
        beta[i] = np.sqrt(float32(2) * versine[i]) * series
        m_lambda[i] = (versine[i] - tables.reference_versine) * float32(LINE_SPACING_AA)


@inlined
def _cross_disperse(tables: Tables, block: NDArray, count: int) -> None:
    """g: the cross-dispersion angle y, as seen from the gratings."""
    row, node, large, y = block[_ROW], block[_NODE], block[_LARGE], block[Y, :count]
    beta, beta_mix, phi, phi_mix = block[BETA], block[BETA_MIX], block[PHI], block[PHI_MIX]
    for i in range(count):
        by_beta = mix(tables.beta, beta[i], beta_mix[i])
        row[i] = by_beta + large[i] * (tables.beta.size + node[i] - by_beta)
    for i in range(count):
        row[i] += mix(tables.phi, phi[i], phi_mix[i]) * (tables.beta.size + tables.wavelength.size)
    quantiles.draw(tables.cross_dispersion, row, block[ACROSS], y)
    for i in range(count):
        y[i] += float32(GRATING_RAD_PER_ARCMIN) * phi[i]


@inlined
def _collect_charge(tables: Tables, block: NDArray, count: int) -> None:
    """h: the pulse height in whole eV, on the CCD node that β falls on."""
    row, node, beta, charge = block[_ROW], block[_NODE], block[BETA], block[PULSE_HEIGHT, :count]
    wavelength, shift, order = block[WAVELENGTH], block[SHIFT], block[ORDER]
    for i in range(count):
        row[i] = mix(tables.ccd_nodes, beta[i], _ZERO) * tables.wavelength.size + node[i]
    quantiles.draw(tables.pulse_height, row, block[CHARGE], charge)
    for i in range(count):
        energy = float32(HC_EV_AA) * order[i] / (order[i] * wavelength[i] + shift[i])
        charge[i] = np.rint(charge[i] + energy)
