"""Where the nine CCDs lie, and the built-in exposure map.

The positions were measured on real files: RGS1's on the flagged channels of a spectrum and the
dips of the PIMMS area curve, RGS2's on the flagged channels of observation 0112880201.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from rgsbayes.instruments.rgs.tables.exposure import Axis, ExposureMap
from rgsbayes.instruments.rgs.tables.geometry import FIELD_HALF_WIDTH_RAD, exit_angle

CCD_COUNT = 9
NODE_COUNT = 2 * CCD_COUNT
PIXEL_RAD = 1.208e-5  # binned 3 x 3
#: SAS's default channels.
M_LAMBDA_AXIS = Axis(4.0, 0.01, 3600)
CROSS_DISPERSION_AXIS = Axis(-9.18e-4, 1.08e-5, 170)
#: Standard deviation of the pointing drift, about 0.5 arcsec, as it moves an edge.
_ASPECT_BLUR_RAD = 2.7e-6


class Layout(NamedTuple):
    """One camera's CCDs along β, in radians."""

    start: float
    pitch: float
    live_length: float
    dead_ccd: int
    bad_columns: tuple[tuple[float, float], ...]  #: centre, and width in binned pixels


# fmt: off
LAYOUTS = {
    1: Layout(0.037697, 0.0042045, 0.004092, 7, (
        (0.04393, 3), (0.04475, 3), (0.05119, 2), (0.05220, 5), (0.05248, 2), (0.05292, 2),
        (0.05336, 2), (0.05657, 5), (0.05742, 2), (0.06078, 4), (0.06100, 1), (0.06145, 3),
        (0.06241, 3), (0.06401, 3), (0.06479, 3), (0.06496, 3), (0.06548, 2), (0.06577, 2),
        (0.06638, 2), (0.06689, 2), (0.06839, 2), (0.06918, 3), (0.07176, 3), (0.07337, 3),
        (0.07368, 2), (0.07420, 2), (0.07470, 2), (0.07524, 2),
    )),
    2: Layout(0.036975, 0.0042010, 0.004115, 4, (
        (0.039031, 1), (0.039963, 3), (0.043238, 1), (0.043602, 2), (0.045224, 3),
        (0.047440, 1), (0.051588, 3), (0.051632, 2), (0.051894, 2), (0.053650, 5),
        (0.053815, 4), (0.055781, 2), (0.055845, 1), (0.056392, 2), (0.056540, 2),
        (0.056780, 2), (0.057865, 4), (0.063111, 3), (0.063990, 2), (0.064237, 1),
        (0.068449, 2), (0.069349, 3), (0.071433, 2), (0.072220, 2), (0.072648, 1),
        (0.072817, 5), (0.073391, 2), (0.074319, 2), (0.074571, 2),
    )),
}
# fmt: on


def node_of(camera: int, beta_rad: ArrayLike) -> NDArray[np.intp]:
    """The nearest CCD node, from 0 to 17 in ascending β."""
    layout = LAYOUTS[camera]
    position = (np.asarray(beta_rad, dtype=float) - layout.start) / (layout.pitch / 2)
    return np.clip(np.floor(position), 0, NODE_COUNT - 1).astype(np.intp)


def nodes_under(camera: int, exposure: ExposureMap, alpha_rad: float) -> NDArray[np.intp]:
    """The CCD node of each dispersion channel of a map."""
    centres = exposure.dispersion.centres
    return node_of(camera, centres if exposure.in_beta else exit_angle(centres, alpha_rad))


def ccds_under(camera: int, exposure: ExposureMap, alpha_rad: float) -> NDArray[np.intp]:
    """SAS's number of the CCD of each dispersion channel. Two CCDs meet midway in the gap."""
    layout, centres = LAYOUTS[camera], exposure.dispersion.centres
    beta_rad = centres if exposure.in_beta else exit_angle(centres, alpha_rad)
    return ccd_number(node_of(camera, beta_rad + (layout.pitch - layout.live_length) / 2))


def ccd_number(node: ArrayLike) -> NDArray[np.intp]:
    """SAS's number of a node's CCD: 9 has the shortest wavelengths."""
    return CCD_COUNT - np.asarray(node, dtype=np.intp) // 2


def live_columns(camera: int, alpha_rad: float) -> NDArray[np.float64]:
    """The live fraction of each default channel, with gaps, the dead CCD and bad columns."""
    layout = LAYOUTS[camera]
    edges = exit_angle(M_LAMBDA_AXIS.edges, alpha_rad)
    live = np.zeros(M_LAMBDA_AXIS.size)
    for index in range(CCD_COUNT):
        if ccd_number(2 * index) != layout.dead_ccd:
            start = layout.start + index * layout.pitch
            live += _covered(edges, start, start + layout.live_length)
    for centre, pixels in layout.bad_columns:
        half_width = pixels * PIXEL_RAD / 2
        live *= 1 - _covered(edges, centre - half_width, centre + half_width)
    return np.where(live > 0.01, live, 0.0)


def exposure_map(
    column_seconds: NDArray, axis: Axis = M_LAMBDA_AXIS, in_beta: bool = False
) -> ExposureMap:
    """A map with these live seconds in each dispersion channel, over the CCDs' full height."""
    rows = _covered(CROSS_DISPERSION_AXIS.edges, -FIELD_HALF_WIDTH_RAD, FIELD_HALF_WIDTH_RAD)
    seconds = np.outer(np.where(rows > 0.01, rows, 0.0), column_seconds).astype(np.float32)
    return ExposureMap(seconds, axis, CROSS_DISPERSION_AXIS, in_beta)


def gapless_map() -> ExposureMap:
    """One second in every default channel."""
    return exposure_map(np.ones(M_LAMBDA_AXIS.size))


def _covered(edges: NDArray, lower: float, upper: float) -> NDArray[np.float64]:
    """The share of each channel inside an interval whose ends are blurred by the drift."""

    def ramp(distance: NDArray) -> NDArray:  # the integral of a blurred step
        scaled = distance / _ASPECT_BLUR_RAD
        bell = np.exp(-0.5 * scaled**2) / np.sqrt(2 * np.pi)
        return distance * ndtr(scaled) + _ASPECT_BLUR_RAD * bell

    return np.clip(np.diff(ramp(edges - lower) - ramp(edges - upper)) / np.diff(edges), 0, 1)
