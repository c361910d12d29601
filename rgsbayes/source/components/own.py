"""Profiles and spectra from outside: from a user's function, a table or XSPEC."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rgsbayes.source.components.base import BinnedComponent
from rgsbayes.source.formulas.base import Array, Formula, physical
from rgsbayes.source.formulas.own import OwnFunction
from rgsbayes.source.gas.distance import Distance, Site
from rgsbayes.source.gas.profiles import checked
from rgsbayes.source.grid import WavelengthGrid, sharpened
from rgsbayes.source.parameter import NOT_NEGATIVE, Limits, Parameter, Range, Values
from rgsbayes.source.photons import Band


@dataclass(frozen=True)
class OwnProfile:
    """`function(radius_kpc, **parameters)`, in the source's unit for the quantity."""

    function: OwnFunction
    allowed: Range

    @property
    def limits(self) -> Limits:
        return self.function.limits

    def __call__(self, values: Values, radius_arcmin: Array, kpc_per_arcmin: float) -> Array:
        levels = self.function(values, radius_arcmin * kpc_per_arcmin, radius_arcmin.size)
        return checked(str(self.function), self.allowed, levels, radius_arcmin)


@dataclass(frozen=True)
class OwnSpectrum(BinnedComponent):
    """What a `function` gives, times any `norm`. A `redshift` serves only for the luminosity."""

    function: Formula
    norm: Parameter | None = None
    redshift: Parameter | None = None

    def site(self, values: Values, cosmology: Callable[[], Distance]) -> Site | None:
        return Site.if_receding(cosmology, values, self.redshift)

    def _spectral_limits(self) -> Limits:
        return (*self.function.limits, *([(self.norm, NOT_NEGATIVE)] if self.norm else []))

    def _spectrum(self, values: Values, grid: WavelengthGrid) -> NDArray[np.float32]:
        return grid.spread(super()._spectrum(values, grid)[:, 0])[:, None]

    def _photon_edges_aa(self, band: Band) -> Array:
        """It may have narrow lines."""
        return sharpened(super()._photon_edges_aa(band))

    def _integrals(self, values: Values, edges_aa: Array) -> Array:
        flux = physical(self.function, values, edges_aa, "flux")
        return flux * self.norm(values) if self.norm else flux
