"""How a cluster's gas moves."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rgsbayes.source.gas.doppler import Spread, broaden, shift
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

    @functools.cached_property
    def spreads(self) -> list[Spread]:
        """The velocities of each of the axis's parts."""
        cosines, weights = self.axis.quadrature
        return [Spread(cosines, each) for each in weights]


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
    def vary_with_radius(self) -> bool:
        return not all(isinstance(profile, Constant) for profile in self.profiles)

    def turbulence_km_s(self, values: Values, radius_arcmin: Array, kpc_per_arcmin: float) -> Array:
        if self.turbulence is None:
            return np.zeros_like(radius_arcmin)
        return self.turbulence(values, radius_arcmin, kpc_per_arcmin)

    def speed_km_s(self, values: Values, radius_arcmin: Array, kpc_per_arcmin: float) -> Array:
        if self.flow is None:
            return np.zeros_like(radius_arcmin)
        return self.flow.speed(values, radius_arcmin, kpc_per_arcmin)

    def moved(
        self,
        spectra: Fluxes,
        where: tuple[Values, Array, float],
        shares: Array | None,
        grid: WavelengthGrid,
    ) -> Fluxes:
        """The cells' spectra, from those [node, n] of gas at rest.

        If the motions `vary_with_radius`, these belong to the radii of ``where``, and go to the
        shells by ``shares[n, shell]``. A motion that does not is applied last, to fewer columns.
        """
        values, flow, turbulence = where[0], self.flow, self.turbulence
        if turbulence and not isinstance(turbulence, Constant):
            spectra = broaden(spectra, turbulence(*where), grid)

        def in_shells(light: Fluxes) -> Fluxes:
            light = light if shares is None else light @ shares.astype(np.float32)
            if isinstance(turbulence, Constant):
                return broaden(light, np.array([turbulence.level(values)]), grid)
            return light

        if flow is None:
            return in_shells(spectra)
        if isinstance(flow.speed, Constant):
            spectra, speed_km_s = in_shells(spectra), np.array([flow.speed.level(values)])
            return np.hstack([shift(spectra, speed_km_s, each, grid) for each in flow.spreads])
        speed_km_s = flow.speed(*where)
        return np.hstack(
            [in_shells(shift(spectra, speed_km_s, each, grid)) for each in flow.spreads]
        )
