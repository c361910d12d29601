"""Hot gas with one spectrum, whatever its shape on the sky."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rgsbayes.numerics.alias import Histograms
from rgsbayes.source.components.base import ShapedComponent
from rgsbayes.source.components.uniform_gas import UniformGas
from rgsbayes.source.gas.abundances import Abundances
from rgsbayes.source.gas.distance import Distance, Site
from rgsbayes.source.gas.multiphase import Distribution, row_shares
from rgsbayes.source.gas.quantities import Quantity, abundance_ratios
from rgsbayes.source.gas.thermal import Phases, thermal_wavelengths
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import NOT_NEGATIVE, Bounds, Limits, Parameter, Values, check_corners
from rgsbayes.source.photons import Band


@dataclass(frozen=True, kw_only=True)
class ThermalComponent(UniformGas, ShapedComponent):
    """Uniform gas that is one spectrum times one shape."""

    @abstractmethod
    def _gas_limits(self) -> Limits: ...

    @abstractmethod
    def _phases(self, values: Values) -> Phases:
        """The gas, as one place."""

    def check(self, bounds: Bounds) -> None:
        """Refuse priors that admit gas outside the table's temperatures."""
        check_corners(self._gas_limits(), bounds, self._phases)

    def hot_gas(self, values: Values) -> tuple[Abundances, Phases]:
        return self.abundances, self._phases(values)

    def site(self, values: Values, cosmology: Callable[[], Distance]) -> Site | None:
        return Site.if_receding(cosmology, values, self.redshift)

    def quantities(self, values: Values) -> Iterator[Quantity]:
        return abundance_ratios(self.abundances, self.abundances.by_group(values))

    def _spectral_limits(self) -> Limits:
        return self._gas_limits() + self._uniform_limits

    def _spectrum(self, values: Values, grid: WavelengthGrid) -> NDArray[np.float32]:
        return self._light(self.abundances, self._phases(values), values, grid)

    def _wavelengths(self, values: Values, band: Band) -> Histograms:
        rows, norms, levels = self._phases(values)
        spectra = thermal_wavelengths(
            self.abundances, levels[None], rows, self.redshift(values), band
        ).mixed(norms.T)
        return spectra.histograms(self.thermal_broadening, self.dispersion_km_s(values))


@dataclass(frozen=True)
class Plasma(ThermalComponent):
    """XSPEC's vapec: `kt` in keV, and `norm` = 1e-14 ∫ n_e n_H dV / (4π D_A² (1 + z)²) in cm⁻⁵."""

    kt: Parameter
    norm: Parameter
    distribution: Distribution | None = None

    def _gas_limits(self) -> Limits:
        spread = self.distribution.limits if self.distribution else ()
        return ((self.kt, self.abundances.temperature_range), (self.norm, NOT_NEGATIVE), *spread)

    def _phases(self, values: Values) -> Phases:
        kt_kev = np.array([self.kt(values)])
        rows, shares = row_shares(self.abundances.table, self.distribution, values, kt_kev)
        return Phases(rows, self.norm(values) * shares, self.abundances.by_group(values))
