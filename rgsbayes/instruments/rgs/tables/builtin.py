"""The built-in calibration: an approximate, parametric model of both cameras.

The areas and the line profile use the constants of ``builtin.json``, which
``tools/fit_calibration.py`` fits to a real response matrix and to area curves. The
cross-dispersion profile and the pulse heights rest on documentation alone.
"""

import json
from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator, make_interp_spline
from scipy.special import ndtr, stdtr

from rgsbayes.constants import HC_EV_AA, VISIBLE_ARCMIN
from rgsbayes.instruments.rgs.tables import geometry, quantiles
from rgsbayes.instruments.rgs.tables.chips import NODE_COUNT
from rgsbayes.instruments.rgs.tables.response import Response
from rgsbayes.numerics.nodes import Nodes

ORIGIN = "built-in approximate calibration"
AREA_NODES = Nodes(4.0, 0.01, 3701)
WAVELENGTH_NODES = Nodes(4.0, 1.0, 38)
_FIELD_NODES = Nodes(-20.0, 0.5, 81)
_BETA_NODES = Nodes(0.034, 0.004, 12)
_ON_AXIS = Nodes(0.0, 1.0, 1)

#: Variance of the pulse-height peak, constant + slope × energy: 100 eV FWHM at 0.5 keV, 160 at 2.
PULSE_HEIGHT_VARIANCE_EV2, PULSE_HEIGHT_SLOPE_EV = 815.0, 1.9
PULSE_HEIGHT_THRESHOLD_EV = 50.0
_PARTIAL_EVENT_FRACTION = 0.036
#: (arcmin, share) at 1 keV, of the pn's mirror, which has the same design (XRT3_XAREAEF_0012.CCF).
_MIRROR_VIGNETTING = ((2.5, 0.93), (5.0, 0.81), (10.0, 0.53))
#: Areas of orders 3 to 5 relative to order 2; order 3 then counts an eighth of order 2.
_HIGH_ORDER_RATIOS = (0.24, 0.07, 0.03)


class LineProfile(NamedTuple):
    """Constants of the dispersion response. Widths are in m λ; slopes are powers of λ / 15 Å."""

    core_sigma_aa: float  #: misaligned gratings and mirror shells
    core_slope: float
    core_offset_aa: float
    mirror_fraction: float  #: the mirrors' wings
    mirror_width_aa: float
    small_roughness_aa: float  #: σ of the gratings' long-range errors
    small_width_aa: float
    large_roughness_aa: float  #: σ of their short-range errors
    large_roughness_slope: float
    large_width_aa: float
    large_width_slope: float


class Constants(NamedTuple):
    """What is fitted to real files."""

    line_profile: LineProfile
    #: By camera and order (1 and 2): wavelengths in Å and the smooth area in cm² there.
    area_knots: dict[tuple[int, int], tuple[list[float], list[float]]]


@cache
def fitted_constants() -> Constants:
    """The constants shipped with the package."""
    stored = json.loads(resources.files(__package__).joinpath("builtin.json").read_text("utf-8"))
    knots = {
        (curve["camera"], curve["order"]): (curve["wavelength_aa"], curve["area_cm2"])
        for curve in stored["areas"]
    }
    return Constants(LineProfile(**stored["line_profile"]), knots)


@cache
def builtin_response(camera: int) -> Response:
    """The built-in tables of RGS1 or RGS2."""
    return parametric_response(camera, fitted_constants())


def parametric_response(camera: int, constants: Constants) -> Response:
    """Tables for any values of the fitted constants."""
    wavelengths = WAVELENGTH_NODES.points
    offsets = 0.02 * np.sinh(np.linspace(-7.3, 7.3, 1461))  # to ±15 Å, fine near the core
    dispersion = np.empty((2, 5, 1, wavelengths.size, quantiles.INTERVALS + 1), np.float32)
    large_fraction = np.empty((5, 1, wavelengths.size), np.float32)
    for order in geometry.ORDERS:
        for node, wavelength in enumerate(wavelengths):
            *branches, large = line_profile(constants.line_profile, order, wavelength, offsets)
            large_fraction[order - 1, 0, node] = large
            for branch, cumulative in enumerate(branches):
                table = quantiles.from_cumulative(offsets, cumulative)
                dispersion[branch, order - 1, 0, node] = table
    small_cross = [_cross_dispersion(0.53, 0.108, beta) for beta in _BETA_NODES.points]
    large_cross = [_cross_dispersion(0.0, 0.34, 0.052)] * wavelengths.size
    pulse_height = np.array([_pulse_height(HC_EV_AA / each) for each in wavelengths])
    return Response(
        camera=camera,
        origin=ORIGIN,
        area_nodes=AREA_NODES,
        field_nodes=_FIELD_NODES,
        wavelength_nodes=WAVELENGTH_NODES,
        theta_nodes=_ON_AXIS,
        phi_nodes=_ON_AXIS,
        beta_nodes=_BETA_NODES,
        area_cm2=_areas(camera, constants),
        vignetting=_vignetting(),
        large_angle_fraction=large_fraction,
        dispersion_aa=dispersion,
        small_angle_cross_rad=np.array([small_cross]),
        large_angle_cross_rad=np.array([large_cross]),
        pulse_height_ev=np.tile(pulse_height, (NODE_COUNT, 1, 1)),
    )


def line_profile(
    profile: LineProfile, order: int, wavelength_aa: float, offsets_aa: NDArray
) -> tuple[NDArray, NDArray, float]:
    """Cumulative small- and large-angle responses, and the large-angle share.

    A surface of roughness σ scatters 1 − exp(−[k σ (sin α + sin β)]²) of the light, over
    offsets that grow with λ: in a Gaussian at small angles and a Lorentzian at large ones.
    """
    relative = wavelength_aa / 15
    beta = geometry.exit_angle(order * wavelength_aa, geometry.ALPHA_0_RAD)
    phase_per_aa = 2 * np.pi / wavelength_aa * (np.sin(geometry.ALPHA_0_RAD) + np.sin(beta))
    large_roughness = profile.large_roughness_aa * relative**profile.large_roughness_slope
    scattered = -np.expm1(-((phase_per_aa * profile.small_roughness_aa) ** 2))
    large_fraction = -np.expm1(-((phase_per_aa * large_roughness) ** 2))

    centred = offsets_aa - profile.core_offset_aa
    core_sigma = profile.core_sigma_aa * (order * relative) ** profile.core_slope
    unscattered = (1 - profile.mirror_fraction) * ndtr(centred / core_sigma)
    unscattered += profile.mirror_fraction * stdtr(2, centred / profile.mirror_width_aa)
    small_sigma = np.hypot(core_sigma, profile.small_width_aa * relative)
    small = (1 - scattered) * unscattered + scattered * ndtr(centred / small_sigma)
    large_width = np.hypot(core_sigma, profile.large_width_aa * relative**profile.large_width_slope)
    return small, stdtr(1, centred / large_width), float(large_fraction)


def edge_structure(wavelength_aa: NDArray) -> NDArray:
    """The instrument's aluminium, fluorine and oxygen K edges, as a factor on the smooth area."""

    def edge(position: float, depth: float) -> NDArray:
        recovery = np.minimum(wavelength_aa / position, 1) ** 3
        return 1 - depth * recovery * ndtr((position - wavelength_aa) / 0.03)

    def dip(position: float, depth: float, sigma: float) -> NDArray:
        return 1 - depth * np.exp(-0.5 * ((wavelength_aa - position) / sigma) ** 2)

    oxygen = edge(23.15, 0.1) * dip(23.0, 0.22, 0.13) * dip(23.35, 0.3, 0.04)
    return edge(7.95, 0.08) * dip(17.87, 0.09, 0.08) * oxygen


def smooth_area(knots_aa: list[float], area_cm2: NDArray, wavelength_aa: NDArray) -> NDArray:
    """A monotone-preserving curve through the logarithm of the area, level beyond its ends."""
    inside = np.clip(wavelength_aa, knots_aa[0], knots_aa[-1])
    return np.exp(PchipInterpolator(knots_aa, np.log(area_cm2))(inside))


def _areas(camera: int, constants: Constants) -> NDArray[np.float32]:
    wavelength = AREA_NODES.points
    first, second = (
        smooth_area(knots, np.array(values), wavelength) * edge_structure(wavelength)
        for knots, values in (constants.area_knots[camera, order] for order in (1, 2))
    )
    areas = np.array([first, second, *(ratio * second for ratio in _HIGH_ORDER_RATIOS)])
    # Light that lands far beyond the last CCD need not be simulated.
    near_the_ccds = np.clip((46 - np.outer(geometry.ORDERS, wavelength)) / 4, 0, 1)
    return (areas * near_the_ccds).astype(np.float32)


def _vignetting() -> NDArray[np.float32]:
    """That of the mirrors, times the share that the gratings intercept, which scales as α."""
    theta, phi = np.meshgrid(_FIELD_NODES.points, _FIELD_NODES.points, indexing="ij")
    radius = np.hypot(theta, phi)
    # The odds of a loss are a power law of the radius between the measured points, and beyond.
    radii, shares = np.transpose(_MIRROR_VIGNETTING)
    log_odds = make_interp_spline(np.log(radii), np.log(1 / shares - 1), k=1)
    mirrors = 1 / (1 + np.exp(log_odds(np.log(np.maximum(radius, 1e-3)))))
    mirrors *= np.clip((VISIBLE_ARCMIN - radius) / 5, 0, 1)
    gratings = 1 + geometry.GRATING_RAD_PER_ARCMIN * theta / geometry.ALPHA_0_RAD
    return (mirrors * gratings).astype(np.float32)


def _cross_dispersion(core_share: float, wing_width_arcmin: float, beta_rad: float) -> NDArray:
    """A Gaussian core and Lorentzian wings: 90% within 0.8′, and 95% within 1.7′ to 1.2′."""
    offsets = 0.05 * np.sinh(np.linspace(-5.8, 5.8, 1161))  # to ±8′
    core = ndtr(offsets / 0.085)
    wings = stdtr(1, offsets / (wing_width_arcmin * np.sqrt(0.052 / beta_rad)))
    cumulative = core_share * core + (1 - core_share) * wings
    return quantiles.from_cumulative(offsets * geometry.GRATING_RAD_PER_ARCMIN, cumulative)


def pulse_height_sigma_ev(energy_ev: float) -> float:
    """The standard deviation of the pulse-height peak."""
    return float(np.sqrt(PULSE_HEIGHT_VARIANCE_EV2 + PULSE_HEIGHT_SLOPE_EV * energy_ev))


def _pulse_height(energy_ev: float) -> NDArray:
    """A Gaussian peak, and a flat tail of partly collected events down to the threshold."""
    sigma = pulse_height_sigma_ev(energy_ev)
    offsets = np.linspace(PULSE_HEIGHT_THRESHOLD_EV - energy_ev, 4.5 * sigma, 2000)
    tail = np.minimum(1 - offsets / offsets[0], 1)
    cumulative = (1 - _PARTIAL_EVENT_FRACTION) * ndtr(offsets / sigma)
    return quantiles.from_cumulative(offsets, cumulative + _PARTIAL_EVENT_FRACTION * tail)


def has_builtin_area(response: Response, order: int) -> bool:
    """Whether this order's area is still that of 2001, and has not been adjusted to a matrix."""
    return response.origin.startswith(ORIGIN) and f"order {order} adjusted" not in response.origin
