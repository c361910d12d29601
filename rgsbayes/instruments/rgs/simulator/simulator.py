"""The photon Monte Carlo: sky photons in, detected events out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from rgsbayes.instruments.rgs.simulator.events import Events
from rgsbayes.instruments.rgs.simulator.steps import (
    ALONG,
    AREA,
    BETA,
    BLOCK,
    M_LAMBDA,
    ORDER,
    PHI,
    PULSE_HEIGHT,
    ROWS,
    SHIFT,
    THETA,
    WAVELENGTH,
    Grid,
    Tables,
    Y,
    grid,
    index_of,
    mix,
    pack,
    propagate,
)
from rgsbayes.instruments.rgs.tables.builtin import PULSE_HEIGHT_THRESHOLD_EV
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.instruments.rgs.tables.geometry import ORDERS
from rgsbayes.numerics.compiled import compiled, inlined
from rgsbayes.numerics.random import uniform_pair

_ZERO = float32(0)
_ORDER_COUNT = len(ORDERS)
_DRAWS_PER_PHOTON = 8  # counters set aside for each photon; one gives two uniform numbers


class Areas(NamedTuple):
    """Cumulative areas in bins of wavelength, as shares of the largest total."""

    wavelength: Grid
    camera_limits: NDArray[float32]  #: [camera + 1, bin], from zero
    order_limits: NDArray[float32]  #: [camera, bin, 4]: where orders 2 to 5 begin


class LiveArea(NamedTuple):
    """An exposure map as a chance of survival, with a dead border."""

    fraction: NDArray[float32]
    dispersion: Grid
    cross_dispersion: Grid
    in_beta: bool


class Simulator:
    """Sends photons through one camera, or through both.

    A photon picks a camera and an order in proportion to their areas, and is lost otherwise.
    So a flux Q in photons cm⁻² s⁻¹ stands for Q A T photons (equation 13), where A is the
    largest area and T the longest exposure.
    """

    event_type = Events

    def __init__(self, cameras: Sequence[Camera]) -> None:
        self.cameras = tuple(cameras)
        finest = min((camera.response.area_nodes for camera in cameras), key=lambda n: n.step)
        ends = [camera.response.area_nodes.points[[0, -1]] for camera in cameras]
        self.band_aa = float(np.min(ends)), float(np.max(ends))
        size = round((self.band_aa[1] - self.band_aa[0]) / finest.step)
        wavelength = self.band_aa[0] + finest.step * (np.arange(-1, size + 1) + 0.5)

        peaks = [float(camera.response.vignetting.max()) for camera in cameras]
        areas = [
            peak * camera.response.area_at(order, wavelength)
            for camera, peak in zip(cameras, peaks, strict=True)
            for order in ORDERS
        ]
        cumulative = np.cumsum([np.zeros_like(wavelength), *areas], axis=0)
        self.area_cm2 = float(cumulative.max())
        self.exposure_s = max(float(camera.exposure.seconds.max()) for camera in cameras)
        shares = (cumulative / self.area_cm2).astype(float32)
        by_order = shares[:-1].reshape(len(cameras), _ORDER_COUNT, -1)[:, 1:]
        self._areas = Areas(
            grid((self.band_aa[0], finest.step, size), border=1),
            shares[::_ORDER_COUNT].copy(),
            by_order.transpose(0, 2, 1).copy(),
        )
        self._tables = [pack(camera) for camera in cameras]
        self._live = [
            LiveArea(
                np.pad(exposure.seconds / (self.exposure_s * peak), 1).astype(float32).ravel(),
                grid(exposure.dispersion, border=1),
                grid(exposure.cross_dispersion, border=1),
                bool(exposure.in_beta),
            )
            for exposure, peak in zip((camera.exposure for camera in cameras), peaks, strict=True)
        ]

    def detect(
        self,
        key: np.uint64,
        start: int,
        wavelength_aa: NDArray[float32],
        theta_arcmin: NDArray[float32],
        phi_arcmin: NDArray[float32],
        shift_aa: NDArray[float32] | None = None,
    ) -> Events:
        """The events of photons number ``start`` and on, camera by camera.

        A photon's fate depends only on the key, its number and its own coordinates.
        ``shift_aa``, divided by the order, is added to the wavelength after the area has acted.
        """
        count = len(wavelength_aa)
        shift_aa = np.empty(0, float32) if shift_aa is None else shift_aa
        if not len(theta_arcmin) == len(phi_arcmin) == count or len(shift_aa) not in (0, count):
            raise ValueError("the photons' arrays differ in length")
        taken = np.empty((len(self.cameras), count + 1), np.uint32)
        totals = np.zeros(len(self.cameras), np.int64)
        _choose_cameras(key, start, wavelength_aa, self._areas, taken, totals)

        events, filled = Events.empty(int(totals.sum()) + 1), 0
        for index, camera in enumerate(self.cameras):
            detected = _trace(
                key,
                start,
                taken[index, : totals[index]],
                (wavelength_aa, theta_arcmin, phi_arcmin, shift_aa),
                self._areas,
                index,
                self._tables[index],
                self._live[index],
                (events.beta_rad[filled:], events.y_rad[filled:], events.pulse_height_ev[filled:]),
            )
            events.camera[filled : filled + detected] = camera.number
            filled += detected
        return events[:filled]


@compiled
def _choose_cameras(
    key: np.uint64,
    start: int,
    wavelength_aa: NDArray,
    areas: Areas,
    taken: NDArray,
    totals: NDArray,
) -> None:
    """List the photons that each camera takes."""
    choices, rows = np.empty(BLOCK, float32), np.empty(BLOCK, np.uint32)
    for first in range(0, len(wavelength_aa), BLOCK):
        wavelengths = wavelength_aa[first : first + BLOCK]
        for i in range(len(wavelengths)):
            choices[i], _ = uniform_pair(key, (start + first + i) * _DRAWS_PER_PHOTON)
            rows[i] = index_of(mix(areas.wavelength, wavelengths[i], _ZERO))
        for camera in range(len(totals)):
            lower, upper = areas.camera_limits[camera], areas.camera_limits[camera + 1]
            photons, total = taken[camera], np.uint64(totals[camera])
            for i in range(len(wavelengths)):
                photons[total] = first + i
                total += np.uint64((choices[i] >= lower[rows[i]]) & (choices[i] < upper[rows[i]]))
            totals[camera] = total


@inlined
def _load(block: NDArray, taken: NDArray, photons: tuple[NDArray, ...]) -> None:
    """Copy photons into a block."""
    wavelength, theta, phi, shift = photons
    for i, photon in enumerate(taken):
        block[WAVELENGTH, i] = wavelength[photon]
        block[THETA, i], block[PHI, i] = theta[photon], phi[photon]
    if len(shift):
        for i, photon in enumerate(taken):
            block[SHIFT, i] = shift[photon]


@inlined
def _draw_pairs(
    key: np.uint64, counter: int, taken: NDArray, first: NDArray, second: NDArray
) -> None:
    for i in range(len(taken)):
        first[i], second[i] = uniform_pair(key, counter + taken[i] * _DRAWS_PER_PHOTON)


@inlined
def _choose_orders(block: NDArray, count: int, areas: Areas, camera: int, choices: NDArray) -> None:
    """The order, from the same random number that chose the camera."""
    limits, order = areas.order_limits[camera], block[ORDER]
    wavelength = block[WAVELENGTH]
    for i in range(count):
        order[i] = mix(areas.wavelength, wavelength[i], _ZERO)
    for i in range(count):
        row, passed = index_of(order[i]), 1
        for below in range(_ORDER_COUNT - 1):
            passed += choices[i] >= limits[row, below]
        order[i] = passed


@inlined
def _expose(block: NDArray, count: int, live: LiveArea, pixels: NDArray) -> None:
    """i: scale the area by the share of the time for which each place was live."""
    along, y, area = block[BETA if live.in_beta else M_LAMBDA], block[Y], block[AREA]
    for i in range(count):
        row = mix(live.cross_dispersion, y[i], _ZERO)
        pixels[i] = row * live.dispersion.size + mix(live.dispersion, along[i], _ZERO)
    for i in range(count):
        area[i] *= live.fraction[index_of(pixels[i])]


@compiled
def _trace(
    key: np.uint64,
    start: int,
    taken: NDArray,
    photons: tuple[NDArray, ...],
    areas: Areas,
    camera: int,
    tables: Tables,
    live: LiveArea,
    events: tuple[NDArray, ...],
) -> int:
    """Follow photons through one camera, and return how many became events."""
    block = np.zeros((ROWS, BLOCK), float32)
    spare, survival = np.empty(BLOCK, float32), np.empty(BLOCK, float32)
    counter, detected = start * _DRAWS_PER_PHOTON, np.uint64(0)
    for first in range(0, len(taken), BLOCK):
        numbers = taken[first : first + BLOCK]
        count = len(numbers)
        _load(block, numbers, photons)
        _draw_pairs(key, counter, numbers, spare, survival)
        _choose_orders(block, count, areas, camera, spare)
        # The last two uniform numbers matter only to tables that vary with θ or φ.
        for pair in range(4 if tables.theta.size * tables.phi.size > 1 else 3):
            row = ALONG + 2 * pair
            _draw_pairs(key, counter + 1 + pair, numbers, block[row], block[row + 1])
        propagate(tables, block, count)
        _expose(block, count, live, spare)
        for i in range(count):
            events[0][detected], events[1][detected] = block[BETA, i], block[Y, i]
            events[2][detected] = block[PULSE_HEIGHT, i]
            recorded = block[PULSE_HEIGHT, i] >= float32(PULSE_HEIGHT_THRESHOLD_EV)
            detected += np.uint64(recorded & (survival[i] < block[AREA, i]))
    return int(detected)
