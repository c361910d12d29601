"""What the events themselves say of the source's place, and of the pulse heights' scale."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from rgsbayes.constants import HC_EV_AA
from rgsbayes.instruments.rgs.simulator.events import Events
from rgsbayes.instruments.rgs.tables import geometry
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.notes import warning

_BAND_AA = (8.0, 26.0)
_SURE_SIGMA = 6.0
#: The profile is smoothed by the first, and its peak may lie the second from where it is assumed.
_SMOOTHING_ARCMIN, _ALLOWED_ARCMIN = 0.25, 0.06
_INSIDE_ARCMIN = 1.7
#: In ln(pulse height / energy of the first order): the step, a peak's width, and what is allowed.
_STEP, _PEAK_WIDTH, _ALLOWED = 0.005, 0.04, 0.03


def checks_of(events: Events, camera: Camera, is_centred: bool) -> Iterator[str]:
    """Only a model that `is_centred` says where the light should peak."""
    m_lambda_aa = geometry.m_lambda(events.beta_rad, camera.pointing.alpha_rad)
    own = (m_lambda_aa > _BAND_AA[0]) & (m_lambda_aa < _BAND_AA[1]) & (events.pulse_height_ev > 0)
    orders = (events.pulse_height_ev * m_lambda_aa / HC_EV_AA)[own]
    if own.sum() < 0.02 * len(own):
        yield warning(
            f"only {own.sum():,} of {len(own):,} events lie at {_BAND_AA[0]:g}–{_BAND_AA[1]:g} Å "
            "with a pulse height. Check the units of BETA_CORR and PI, which 'header' can set."
        )
    elif (first := _first_order(orders)) and abs(np.log(first)) > _ALLOWED:
        yield warning(
            f"the brightest order has {first:.3g} times the pulse height that its wavelengths "
            "imply for the first, so the selection may miss it. Check the unit of PI and RGSALPHA, "
            "which 'header' can set. `check --plot` shows the orders."
        )
    elif is_centred:
        y_arcmin = events.y_rad[own][np.abs(orders - 1) < 0.15] / geometry.GRATING_RAD_PER_ARCMIN
        assumed, (peak, error) = camera.pointing.phi_arcmin, _peak(y_arcmin)
        if abs(peak - assumed) > _ALLOWED_ARCMIN + 4 * error:
            yield warning(
                f"the events peak at {peak:+.2f}′ across the dispersion, but the source is taken "
                f"to lie at {assumed:+.2f}′. If the peak is the source's, give "
                f"'source_offset: {peak:.2f}'."
            )


def _first_order(orders: NDArray) -> float | None:
    """The ratio at the sharpest peak, if there is a clear one."""
    edges = np.arange(-8, 8, _STEP)
    counts = np.histogram(np.log(orders), edges)[0].astype(float)
    narrow, wide = (
        ndimage.gaussian_filter1d(counts, each * _PEAK_WIDTH / _STEP) for each in (1, 3)
    )
    excess = narrow - wide
    peak = int(excess.argmax())
    noise = np.sqrt((narrow[peak] + 1e-3) * 0.12 * _STEP / _PEAK_WIDTH)
    if excess[peak] < max(_SURE_SIGMA * noise, 0.2 * narrow[peak]):
        return None
    return float(np.exp(edges[peak] + _STEP / 2))


def _peak(y_arcmin: NDArray) -> tuple[float, float]:
    """The summit of the smoothed profile and its error, which is infinite if there is none."""
    edges = np.arange(-3, 3, 0.01)
    counts, centres = np.histogram(y_arcmin, edges)[0], edges[:-1] + 0.005
    offsets = (centres - centres[np.abs(centres) < _INSIDE_ARCMIN, None]) / _SMOOTHING_ARCMIN
    bells = np.exp(-(offsets**2) / 2)
    best = int((bells @ counts).argmax())
    x, bell = offsets[best], bells[best]
    curvature, noise = (bell * (1 - x**2)) @ counts, np.sqrt((bell * (1 - x**2)) ** 2 @ counts)
    if not curvature > _SURE_SIGMA * noise:
        return 0.0, np.inf
    error = _SMOOTHING_ARCMIN * np.sqrt((bell * x) ** 2 @ counts) / curvature
    return float(centres[np.abs(centres) < _INSIDE_ARCMIN][best]), float(error)
