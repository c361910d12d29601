"""The grating equation and the angles of the RGS (equations 3 to 5).

On the sky, θ runs along the dispersion, positive towards longer apparent wavelengths, and φ
across it; both are in arcminutes. Behind the gratings, β and y are in radians, as SAS gives
them. ``m_lambda`` is order times wavelength, as inferred from β for a reference α.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

CAMERAS = (1, 2)
ORDERS = (1, 2, 3, 4, 5)
LINE_SPACING_AA = 15489.455
ALPHA_0_RAD = 0.027510
RAD_PER_ARCMIN = np.pi / 10800
#: An angle on the sky is larger by L/F = 7500/6700 when seen from the gratings.
GRATING_RAD_PER_ARCMIN = RAD_PER_ARCMIN * 7500 / 6700
#: Half the CCDs' height, in y.
FIELD_HALF_WIDTH_RAD = 7.7e-4
FIELD_HALF_WIDTH_ARCMIN = FIELD_HALF_WIDTH_RAD / GRATING_RAD_PER_ARCMIN


def incidence_angle(theta_arcmin: float) -> float:
    """α for a direction θ from the camera's axis."""
    return ALPHA_0_RAD + GRATING_RAD_PER_ARCMIN * theta_arcmin


def off_axis_angle(alpha_rad: float) -> float:
    """θ from the camera's axis, in arcminutes, for an incidence angle."""
    return (alpha_rad - ALPHA_0_RAD) / GRATING_RAD_PER_ARCMIN


def m_lambda(beta_rad: ArrayLike, alpha_rad: float) -> NDArray[np.float64]:
    """|m| λ = d (cos α − cos β), in Å."""
    return LINE_SPACING_AA * (np.cos(alpha_rad) - np.cos(np.asarray(beta_rad, dtype=float)))


def exit_angle(m_lambda_aa: ArrayLike, alpha_rad: float) -> NDArray[np.float64]:
    """β from cos β = cos α − |m| λ / d."""
    return np.arccos(np.cos(alpha_rad) - np.asarray(m_lambda_aa, dtype=float) / LINE_SPACING_AA)


def boresight_matrix(theta_arcmin: float, phi_arcmin: float, roll_rad: float) -> NDArray:
    """The rotation of equation 9, acting on vectors (θ, φ, 1) in radians.

    It turns the star tracker's axis to (θ, φ) in the camera, after a roll about that axis.
    """
    theta, phi = theta_arcmin * RAD_PER_ARCMIN, phi_arcmin * RAD_PER_ARCMIN

    def turn(first: int, second: int, angle: float) -> NDArray:
        matrix = np.eye(3)
        matrix[first, first] = matrix[second, second] = np.cos(angle)
        matrix[first, second], matrix[second, first] = np.sin(angle), -np.sin(angle)
        return matrix

    return turn(0, 2, theta) @ turn(1, 2, phi) @ turn(1, 0, roll_rad)
