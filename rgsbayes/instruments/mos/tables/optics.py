"""The mirror: its point-spread function and its vignetting."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

#: SAS normalises its King profile within this radius.
PSF_REACH_ARCMIN = 5.0


@dataclass(frozen=True)
class KingPsf:
    """Brightness ∝ (1 + (r / r_c)²)^−α out to 5′, with r_c and α linear in the energy."""

    core_arcsec: float = 5.07
    core_arcsec_per_kev: float = -0.236
    slope: float = 1.472
    slope_per_kev: float = -0.010

    def shape(self, energy_kev: NDArray | float) -> tuple[NDArray | float, NDArray | float]:
        """r_c in arcmin, and α."""
        core_arcsec = self.core_arcsec + self.core_arcsec_per_kev * energy_kev
        return core_arcsec / 60, self.slope + self.slope_per_kev * energy_kev

    def radius_arcmin(self, energy_kev: NDArray | float, enclosed: NDArray) -> NDArray:
        """The radius that holds this share of the light."""
        core, slope = self.shape(energy_kev)
        within_reach = 1 - (1 + (PSF_REACH_ARCMIN / core) ** 2) ** (1 - slope)
        return core * np.sqrt((1 - enclosed * within_reach) ** (1 / (1 - slope)) - 1)


@dataclass(frozen=True)
class Vignetting:
    """1 / (1 + (θ / θ₀)² (1 + (E / E₀)⁴)) at an angle θ from the optical axis."""

    radius_arcmin: float = 10.4
    energy_kev: float = 9.0
    axis_arcmin: tuple[float, float] = (0.0, 0.0)  #: east and north of the source

    def __call__(
        self, energy_kev: NDArray | float, east_arcmin: NDArray, north_arcmin: NDArray
    ) -> NDArray:
        east, north = self.axis_arcmin
        angle_squared = (east_arcmin - east) ** 2 + (north_arcmin - north) ** 2
        steepness = (1 + (energy_kev / self.energy_kev) ** 4) / self.radius_arcmin**2
        return 1 / (1 + angle_squared * steepness)
