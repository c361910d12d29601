"""One line."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from rgsbayes.constants import LIGHT_KM_S
from rgsbayes.numerics.alias import Histograms
from rgsbayes.source.absorbers.absorption_line import LINE_WIDTH_RANGE
from rgsbayes.source.atomic.apec import REDSHIFT_RANGE
from rgsbayes.source.atomic.deposit import GAUSSIAN_REACH, gaussian_line
from rgsbayes.source.components.base import ShapedComponent
from rgsbayes.source.gas.distance import Distance, Site
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import FINITE, POSITIVE, Bounds, Limits, Parameter, Values, limits_of
from rgsbayes.source.photons import Band

_PHOTON_BINS = 1000


@dataclass(frozen=True)
class Line(ShapedComponent):
    """A Gaussian of σ = `width` in km/s, at (1 + `redshift`) `wavelength` in Å.

    Its `flux` is in observed photons cm⁻² s⁻¹, before absorption. If that is negative, the line has
    no photons: `SourceModel` takes its `deficit` from the other components.
    """

    wavelength: Parameter
    flux: Parameter
    width: Parameter | None = None
    redshift: Parameter | None = None

    def wavelengths_aa(self, bounds: Bounds) -> tuple[float, float]:
        lowest, highest = ({name: ends[side] for name, ends in bounds.items()} for side in (0, 1))
        return self._profile_aa(lowest)[0], self._profile_aa(highest)[0]

    def deficit(self, values: Values) -> tuple[float, float, float] | None:
        return (*self._profile_aa(values), -self.flux(values)) if self.flux(values) < 0 else None

    def site(self, values: Values, cosmology: Callable[[], Distance]) -> Site | None:
        return Site.if_receding(cosmology, values, self.redshift)

    def _spectral_limits(self) -> Limits:
        ranges = (
            *((self.wavelength, POSITIVE), (self.flux, FINITE)),
            *((self.width, LINE_WIDTH_RANGE), (self.redshift, REDSHIFT_RANGE)),
        )
        return limits_of(ranges)

    def _profile_aa(self, values: Values) -> tuple[float, float]:
        """The observed centre and σ."""
        centre_aa = self.wavelength(values) * (1 + self.redshift(values) if self.redshift else 1)
        return centre_aa, centre_aa * self.width(values) / LIGHT_KM_S if self.width else 0.0

    def _spectrum(self, values: Values, grid: WavelengthGrid) -> NDArray[np.float32]:
        return np.float32(self.flux(values)) * gaussian_line(*self._profile_aa(values), grid)

    def _wavelengths(self, values: Values, band: Band) -> Histograms:
        (centre_aa, sigma_aa), flux = self._profile_aa(values), max(self.flux(values), 0.0)
        lower_aa = max(centre_aa - GAUSSIAN_REACH * sigma_aa, band.lower_aa)
        upper_aa = min(centre_aa + GAUSSIAN_REACH * sigma_aa, band.upper_aa)
        if upper_aa - lower_aa < 1e-6:  # It has no width, or lies outside the band.
            return Histograms(*band.lines(np.array([centre_aa]), np.array([[flux]])))
        edges_aa = np.linspace(lower_aa, upper_aa, _PHOTON_BINS + 1)
        shares = np.diff(ndtr((edges_aa - centre_aa) / sigma_aa))
        return Histograms(*band.continuum(edges_aa, flux * shares[None]))
