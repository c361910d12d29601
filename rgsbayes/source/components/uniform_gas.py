"""What all hot gas with the same abundances and velocities everywhere has in common."""

import functools
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rgsbayes.source.atomic.apec import REDSHIFT_RANGE, ApecTable
from rgsbayes.source.components.base import Component
from rgsbayes.source.gas.abundances import Abundances
from rgsbayes.source.gas.doppler import broaden
from rgsbayes.source.gas.thermal import Phases, thermal_spectra
from rgsbayes.source.gas.velocities import TURBULENCE_RANGE
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import Limits, Parameter, Values


@dataclass(frozen=True, eq=False, kw_only=True)
class UniformGas(Component):
    """Gas in collisional equilibrium. `turbulence` is a line-of-sight dispersion in km/s."""

    redshift: Parameter
    abundances: Abundances = field(default_factory=Abundances)
    thermal_broadening: bool = False
    turbulence: Parameter | None = None

    @property
    def moves(self) -> bool:
        return self.thermal_broadening or self.turbulence is not None

    def dispersion_km_s(self, values: Values) -> float:
        return self.turbulence(values) if self.turbulence else 0.0

    def emitting(self, table: ApecTable) -> Self:
        return replace(self, abundances=replace(self.abundances, emissivities=table))

    def gas_redshift(self, values: Values) -> float:
        return self.redshift(values)

    @functools.cached_property
    def _uniform_limits(self) -> Limits:
        turbulence = ((self.turbulence, TURBULENCE_RANGE),) if self.turbulence else ()
        return ((self.redshift, REDSHIFT_RANGE), *self.abundances.limits, *turbulence)

    def _light(
        self, abundances: Abundances, phases: Phases, values: Values, grid: WavelengthGrid
    ) -> NDArray[np.float32]:
        """[node, place] of these phases, with the gas's redshift and velocities."""
        redshift = self.redshift(values)
        spectra = thermal_spectra(abundances, phases, None, redshift, grid, self.thermal_broadening)
        if self.turbulence is None:
            return spectra
        return broaden(spectra, np.array([self.turbulence(values)]), grid)
