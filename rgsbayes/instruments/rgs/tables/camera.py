"""A camera as it was during one exposure: its response, its live area and its pointing."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from rgsbayes.instruments.rgs.tables import geometry
from rgsbayes.instruments.rgs.tables.exposure import ExposureMap
from rgsbayes.instruments.rgs.tables.response import Response


@dataclass(frozen=True)
class Pointing:
    """Where the source's centre lies in one camera, and how the sky is turned there.

    With the roll equal to the position angle PA, (south, east) becomes (−u, v), where u points
    towards PA and v towards PA + 90°. So light towards PA appears at shorter wavelengths.
    """

    theta_arcmin: float = 0.0
    phi_arcmin: float = 0.0
    roll_rad: float = 0.0
    #: θ of the direction whose α defines the wavelength scale, less that of the source.
    reference_offset_arcmin: float = 0.0
    #: −1 mirrors the sky across the dispersion, after the roll.
    cross_dispersion_sign: int = 1

    @property
    def alpha_rad(self) -> float:
        """The incidence angle that wavelengths are computed for."""
        return geometry.incidence_angle(self.theta_arcmin + self.reference_offset_arcmin)

    @property
    def y_rad(self) -> float:
        """The source's cross-dispersion coordinate, on which strips are centred."""
        return self.phi_arcmin * geometry.GRATING_RAD_PER_ARCMIN

    @property
    def rotation(self) -> NDArray[np.float64]:
        mirror = np.diag([1, self.cross_dispersion_sign, 1])
        turned = mirror @ geometry.boresight_matrix(0, 0, self.roll_rad)
        return geometry.boresight_matrix(self.theta_arcmin, self.phi_arcmin, 0) @ turned

    @property
    def unturned(self) -> "Pointing":
        """The same to a round source."""
        return replace(self, roll_rad=0.0, cross_dispersion_sign=1)


@dataclass(frozen=True)
class Camera:
    """Everything that the photon Monte Carlo needs to know of RGS1 or RGS2."""

    response: Response
    exposure: ExposureMap
    pointing: Pointing = field(default_factory=Pointing)

    @property
    def number(self) -> int:
        return self.response.camera

    @property
    def name(self) -> str:
        return f"RGS{self.number}"
