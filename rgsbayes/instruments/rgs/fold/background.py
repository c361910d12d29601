"""Expected background counts: the background model, summed over a selection.

Both are products of a part in y and a part in pulse height, so the sums need no random numbers.
"""

import numpy as np
from numpy.typing import NDArray

from rgsbayes.instruments.rgs.fold.channel import Channel, live_rows
from rgsbayes.instruments.rgs.simulator import background
from rgsbayes.instruments.rgs.tables import geometry

#: In m λ. The background is smooth but for its steps between CCDs, which fall in the gaps.
_STEP_AA = 0.1
_POINTS_PER_ROW = 48
_FLAT_PROFILE_ARCMIN = 1e3


def background_counts(channel: Channel) -> NDArray[np.float64]:
    """Counts by [strip, bin] at level 1."""
    nodes = channel.nodes
    coarse_aa = np.arange(nodes.start, nodes.points[-1] + _STEP_AA, _STEP_AA)
    per_aa = _rate_per_aa(channel, coarse_aa)
    rates = [np.interp(nodes.points, coarse_aa, strip) * nodes.step for strip in per_aa]
    return (channel.readout(_FLAT_PROFILE_ARCMIN) @ np.concatenate(rates)).reshape(channel.shape)


def _rate_per_aa(channel: Channel, m_lambda_aa: NDArray) -> NDArray[np.float64]:
    """Selected events a second in each Å of m λ, by [strip, point]."""
    camera, extraction = channel.camera, channel.extraction
    components, rows = background.components(camera.number), camera.exposure.cross_dispersion
    step_rad = rows.step / _POINTS_PER_ROW
    y_rad = rows.start + step_rad * (np.arange(rows.size * _POINTS_PER_ROW) + 0.5)
    live_rad = np.repeat(live_rows(camera.exposure), _POINTS_PER_ROW) * step_rad
    heights_ev = np.arange(0.5, max(each.pulse_height_ev.edges[-1] for each in components))
    beta_rad = geometry.exit_angle(m_lambda_aa, camera.pointing.alpha_rad)
    rad_per_aa = 1 / (geometry.LINE_SPACING_AA * np.sin(beta_rad))

    by_y = np.array([each.y_rad.density(y_rad) * live_rad for each in components])
    by_height = np.array([each.pulse_height_ev.density(heights_ev) for each in components])
    by_beta = np.array([each.rate_per_s * each.beta_rad.density(beta_rad) for each in components])
    rates = np.empty((channel.shape[0], len(m_lambda_aa)))
    for point, place in enumerate(m_lambda_aa):
        # Heights are rounded to whole eV, so each stands for half of the eV to either side.
        inside = extraction.in_window(
            np.full(len(heights_ev) + 1, place), np.arange(len(heights_ev) + 1)
        )
        in_window = by_beta[:, point] * (by_height @ ((inside[1:] + inside[:-1]) / 2))
        strip, weight = extraction.strip_of(np.full(len(y_rad), place), y_rad)
        rates[:, point] = np.bincount(strip, weight * (in_window @ by_y), len(rates))
    return rates * rad_per_aa
