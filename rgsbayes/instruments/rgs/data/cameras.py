"""From a data set's settings to a camera's tables, pointing and exposure."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.instruments.rgs.files.response_file import CameraTables, read_tables
from rgsbayes.instruments.rgs.settings.calibration import Calibration
from rgsbayes.instruments.rgs.tables import chips, geometry
from rgsbayes.instruments.rgs.tables.builtin import builtin_response
from rgsbayes.instruments.rgs.tables.camera import Pointing
from rgsbayes.instruments.rgs.tables.exposure import Axis, ExposureMap
from rgsbayes.instruments.rgs.tables.geometry import ALPHA_0_RAD, CAMERAS, FIELD_HALF_WIDTH_ARCMIN

_FURTHEST_THETA_ARCMIN = 15.0


def tables_of(calibration: Calibration) -> dict[int, CameraTables]:
    """The built-in tables or the user's, before any adjustment to a matrix."""
    tables = read_tables(calibration.tables) if calibration.tables else builtin_tables()
    widths = calibration.cross_dispersion_width, calibration.pulse_height_width
    return {
        camera: each._replace(response=each.response.widened(*widths))
        for camera, each in tables.items()
    }


def pointing_of(
    name: str,
    calibration: Calibration,
    camera: int,
    alpha_rad: float | None,
    phi_arcmin: float,
    position_angle_deg: float | None,
) -> Pointing:
    """The source's place, from a file's α and φ and the user's boresight.

    Without a file's α, wavelengths are measured from the source itself. Only a model that
    does not need the position angle gets here without one.
    """
    along, across, roll = calibration.boresight.get(camera, (0.0, 0.0, 0.0))
    theta = along if alpha_rad is None else geometry.off_axis_angle(alpha_rad) + along
    phi = phi_arcmin + across
    if abs(theta) > _FURTHEST_THETA_ARCMIN or abs(phi) > FIELD_HALF_WIDTH_ARCMIN:
        raise InputError(
            f"data.{name}: the source lies outside the field of RGS{camera}: {theta:.2f}′ along "
            f"the dispersion (at most {_FURTHEST_THETA_ARCMIN:g}′) and {phi:.2f}′ across it "
            f"(at most {FIELD_HALF_WIDTH_ARCMIN:.2f}′)"
        )
    sign = calibration.cross_dispersion_sign
    roll = math.radians(position_angle_deg or 0.0) + sign * roll  # the boresight's is the camera's
    return Pointing(theta, phi, roll, 0.0 if alpha_rad is None else -along, sign)


def channel_map(
    path: Path, m_lambda_edges: NDArray, alpha_rad: float, seconds: NDArray
) -> ExposureMap:
    """The exposure map of a file's channels, which are even in m λ or in β."""
    for edges, in_beta in (
        (m_lambda_edges, False),
        (geometry.exit_angle(m_lambda_edges, alpha_rad), True),
    ):
        axis = Axis(float(edges[0]), float(edges[-1] - edges[0]) / len(seconds), len(seconds))
        if np.abs(edges - axis.edges).max() < 0.05 * axis.step:
            return chips.exposure_map(seconds, axis, in_beta)
    raise InputError(f"{path}: the channels are even neither in wavelength nor in β")


def builtin_tables() -> dict[int, CameraTables]:
    """The built-in calibration of both cameras, for a source on axis."""
    return {
        camera: CameraTables(
            builtin_response(camera), chips.exposure_map(chips.live_columns(camera, ALPHA_0_RAD))
        )
        for camera in CAMERAS
    }
