"""One emission line."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rgsbayes.numerics.alias import Histograms
from rgsbayes.source.atomic.deposit import add_lines
from rgsbayes.source.components.base import ShapedComponent
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import NOT_NEGATIVE, POSITIVE, Bounds, Limits, Parameter, Values
from rgsbayes.source.photons import Band


@dataclass(frozen=True)
class Line(ShapedComponent):
    """A line of no width: observed `wavelength` in Å, unabsorbed `flux` in photons cm⁻² s⁻¹."""

    wavelength: Parameter
    flux: Parameter

    def wavelengths_aa(self, bounds: Bounds) -> tuple[float, float]:
        lower, upper = bounds[self.wavelength.name]
        return lower * self.wavelength.scale, upper * self.wavelength.scale

    def _spectral_limits(self) -> Limits:
        return ((self.wavelength, POSITIVE), (self.flux, NOT_NEGATIVE))

    def _spectrum(self, values: Values, grid: WavelengthGrid) -> NDArray[np.float32]:
        spectrum = np.zeros((grid.size, 1), dtype=np.float32)
        flux = np.array([[self.flux(values)]], dtype=np.float32)
        wavelength_aa = np.array([self.wavelength(values)])
        add_lines(spectrum, wavelength_aa, np.ones(1, dtype=np.float32), flux, grid)
        return spectrum

    def _wavelengths(self, values: Values, band: Band) -> Histograms:
        wavelength_aa, flux = np.array([self.wavelength(values)]), np.array([[self.flux(values)]])
        return Histograms(*band.lines(wavelength_aa, flux))
