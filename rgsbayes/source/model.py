"""A whole source: its components behind their absorbers."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rgsbayes.numerics.compiled import compiled
from rgsbayes.numerics.lanes import add_row
from rgsbayes.source.absorbers.base import Absorber, InSeries
from rgsbayes.source.components.base import Component
from rgsbayes.source.gas.distance import Cosmology
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import Bounds, Values, check_bounds
from rgsbayes.source.photons import Band, PhotonSource


@dataclass(frozen=True)
class SourceModel:
    """Components about a centre on the sky, and the absorbers in front of them all.

    Absorption comes from here alone: `transmission` for spectra, and `photon_sources` for photons.
    """

    components: tuple[Component, ...]
    absorbers: tuple[Absorber, ...] = ()
    cosmology: Cosmology | None = None
    """For the luminosities of components with no distance of their own, if not the default."""
    centre_deg: tuple[float, float] | None = None
    """Right ascension and declination, if the model gives them."""
    notes: tuple[str, ...] = ()
    """What was assumed in building it, or may be a mistake."""

    def check(self, bounds: Bounds) -> None:
        """Refuse bounds that admit a value that is unphysical or outside the atomic tables."""
        for absorber in self.absorbers:
            check_bounds(absorber.limits, bounds)
        for component in self.components:
            check_bounds(component.limits, bounds)

    @cached_property
    def absorber_parameters(self) -> list[str]:
        return [parameter.name for each in self.absorbers for parameter, _ in each.limits]

    def transmission(self, values: Values, grid: WavelengthGrid) -> NDArray[np.float32]:
        """The share of the light that passes the absorbers around each node."""
        return self._in_series(values).on_grid(grid)

    def absorb(self, spectra: NDArray, values: Values, grid: WavelengthGrid) -> NDArray:
        """What is left of spectra [node, cell] behind the absorbers, in the same precision."""
        return dimmed(spectra, self.transmission(values, grid))

    def photon_sources(self, values: Values, band_aa: tuple[float, float]) -> list[PhotonSource]:
        """Each component's absorbed photons between two observed wavelengths."""
        band = Band(*band_aa, self._in_series(values))
        return [component.photon_source(values, band) for component in self.components]

    def of(self, components: Iterable[Component]) -> "SourceModel":
        """Other components behind the same absorbers."""
        return replace(self, components=tuple(components))

    def gas_redshift(self, values: Values) -> float | None:
        """That of the first hot gas, if there is any."""
        redshifts = (component.gas_redshift(values) for component in self.components)
        return next((each for each in redshifts if each is not None), None)

    def _in_series(self, values: Values) -> InSeries:
        return InSeries(tuple(absorber.transmission(values) for absorber in self.absorbers))


def dimmed(spectra: NDArray, passed: NDArray[np.float32]) -> NDArray:
    """Spectra [node, cell] times a transmission, in the same precision."""
    if spectra.dtype == np.float32 and spectra.shape[1] > 1:
        return _scaled_rows(np.ascontiguousarray(spectra), passed)
    return spectra * passed[:, None]


@compiled
def _scaled_rows(rows: NDArray, factors: NDArray) -> NDArray:
    out = np.zeros(rows.shape, np.float32)
    for row in range(len(out)):
        add_row(out, row, factors[row], rows, row)
    return out
