"""Where sky photons may lie, how a population starts, and how replacements are proposed.

Photons are arrays of three rows: wavelength in Å, then θ and φ in arcmin.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from rgsbayes.instruments.rgs.tables import geometry
from rgsbayes.instruments.rgs.tables.camera import Pointing

#: What is assumed of the sky: a point, circular symmetry about the centre, or nothing.
Geometry = Literal["point", "round", "free"]
Photons = NDArray[float32]

#: How far an angle along the dispersion moves a photon in m λ.
AA_PER_ARCMIN = geometry.LINE_SPACING_AA * geometry.ALPHA_0_RAD * geometry.GRATING_RAD_PER_ARCMIN

_LEAST_STEP_AA, _STEP_PER_BLUR = 0.003, 0.3
_RADIUS_STEP = 0.25  # in its logarithm
_LEAST_STEP_ARCMIN, _STEP_PER_RADIUS = 0.1, 0.15


@dataclass(frozen=True)
class Sky:
    """A band of wavelengths, times a disc about the source's centre."""

    band_aa: tuple[float, float]
    radius_arcmin: float
    roll_rad: float = 0.0  #: of the camera whose dispersion defines `axes`
    cross_dispersion_sign: int = 1

    @property
    def axes(self) -> NDArray[np.float64]:
        """Unit vectors in (θ, φ), as rows: along the dispersion, and across it."""
        pointing = Pointing(
            roll_rad=self.roll_rad, cross_dispersion_sign=self.cross_dispersion_sign
        )
        return pointing.rotation[:2, :2]

    def holds(self, photons: Photons) -> NDArray[np.bool_]:
        inside = np.hypot(photons[1], photons[2]) <= self.radius_arcmin
        return inside & (photons[0] >= self.band_aa[0]) & (photons[0] <= self.band_aa[1])

    def flat(self, count: int, generator: np.random.Generator) -> Photons:
        """Photons that are even in wavelength and in radius."""
        along = (generator.permutation(count) + generator.random(count)) / count
        wavelength_aa = self.band_aa[0] + (self.band_aa[1] - self.band_aa[0]) * along
        return _at_any_angle(wavelength_aa, self.radius_arcmin * generator.random(count), generator)

    def propose(
        self, parents: Photons, assumed: Geometry, blur_aa: float, generator: np.random.Generator
    ) -> Photons:
        """A neighbour of each parent, or the parent itself if the neighbour is out of bounds.

        A free photon slides in wavelength as it moves on the sky, so that it stays in place in
        first order. Only other orders and roll angles can then prefer one place to another.
        """
        normal = generator.standard_normal(parents.shape, float32)
        wavelength_aa = parents[0] + max(_STEP_PER_BLUR * blur_aa, _LEAST_STEP_AA) * normal[0]
        radius = np.hypot(parents[1], parents[2])
        if assumed == "free":
            step = (_LEAST_STEP_ARCMIN + _STEP_PER_RADIUS * radius) * normal[1:]
            along = self.axes[0] @ step
            moved = np.vstack([wavelength_aa - AA_PER_ARCMIN * along, parents[1:] + step])
        else:
            radius *= np.exp(_RADIUS_STEP * normal[1])
            moved = _at_any_angle(wavelength_aa, radius, generator)
        moved = moved.astype(float32)
        return np.where(self.holds(moved), moved, parents)


def _at_any_angle(
    wavelength_aa: NDArray, radius_arcmin: NDArray, generator: np.random.Generator
) -> Photons:
    angle = float32(2 * np.pi) * generator.random(len(radius_arcmin), float32)
    angles = radius_arcmin * np.cos(angle), radius_arcmin * np.sin(angle)
    return np.array([wavelength_aa, *angles], float32)
