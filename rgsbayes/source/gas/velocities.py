"""How a cluster's gas moves."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rgsbayes.source.gas.doppler import broaden, shift
from rgsbayes.source.gas.profiles import Constant, Profile
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import Range, Values
from rgsbayes.source.sky.flow_cells import FlowAxis

Array = NDArray[np.float64]
Fluxes = NDArray[np.float32]

TURBULENCE_RANGE = Range(0.0, 2000.0, "lie within 0–2000 km/s")
SPEED_RANGE = Range(-3000.0, 3000.0, "lie within ±3000 km/s")


@dataclass(frozen=True)
class Flow:
    """Gas that recedes at `speed` times the cosine of its position's angle to an axis."""

    speed: Profile
    axis: FlowAxis


@dataclass(frozen=True)
class Velocities:
    """Motions in km/s. `turbulence` is the Gaussian dispersion along any one direction."""

    thermal: bool = False
    turbulence: Profile | None = None
    flow: Flow | None = None

    @property
    def profiles(self) -> tuple[Profile, ...]:
        return tuple(each for each in (self.turbulence, self.flow and self.flow.speed) if each)

    @functools.cached_property
    def vary_with_position(self) -> bool:
        return self.flow is not None or not isinstance(self.turbulence, Constant | None)

    def turbulence_km_s(self, values: Values, radius_arcmin: Array, kpc_per_arcmin: float) -> Array:
        if self.turbulence is None:
            return np.zeros_like(radius_arcmin)
        return self.turbulence(values, radius_arcmin, kpc_per_arcmin)

    def speed_km_s(self, values: Values, radius_arcmin: Array, kpc_per_arcmin: float) -> Array:
        if self.flow is None:
            return np.zeros_like(radius_arcmin)
        return self.flow.speed(values, radius_arcmin, kpc_per_arcmin)

    def everywhere(self, spectra: Fluxes, values: Values, grid: WavelengthGrid) -> Fluxes:
        """Broaden cells' spectra by motions that do not vary with position."""
        if not isinstance(self.turbulence, Constant):
            return spectra
        return broaden(spectra, np.array([self.turbulence.level(values)]), grid)

    def by_radius(
        self,
        spectra: Fluxes,
        where: tuple[Values, Array, float],
        volumes: Array,
        grid: WavelengthGrid,
    ) -> Fluxes:
        """Move spectra [node, n] at the radii of `where`, and share them by `volumes[n, shell]`."""
        shares = volumes.astype(np.float32)
        if self.turbulence is not None:
            spectra = broaden(spectra, self.turbulence_km_s(*where), grid)
        if self.flow is None:
            return spectra @ shares
        speed_km_s = self.speed_km_s(*where)
        cosines, weights = self.flow.axis.quadrature
        return np.hstack([shift(spectra, speed_km_s, cosines, w, grid) @ shares for w in weights])
