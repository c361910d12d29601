"""A whole source: its components behind their absorbers."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rgsbayes.numerics.compiled import compiled
from rgsbayes.numerics.lanes import add_row
from rgsbayes.source.absorbers.base import Absorber, InSeries, Steps, Transmission, in_series
from rgsbayes.source.absorbers.factor import Factor
from rgsbayes.source.components.base import Component
from rgsbayes.source.deficits import gaps_in
from rgsbayes.source.gas.distance import Cosmology
from rgsbayes.source.grid import PHOTON_STEP_AA, WavelengthGrid, sharpened
from rgsbayes.source.parameter import Bounds, Values, check_bounds
from rgsbayes.source.photons import Band, PhotonSource, divided
from rgsbayes.source.thinning import thinned

#: A calorimeter resolves the bins from which photons are drawn at wavelengths shorter than this.
_RESOLVED_AA = 7.0


@dataclass(frozen=True)
class SourceModel:
    """Components about a centre on the sky, and the absorbers in front of them all.

    Absorption, a component's own too, comes from here alone: `absorb` for spectra, and
    `photon_sources` for photons.
    """

    components: tuple[Component, ...]
    absorbers: tuple[Absorber, ...] = ()
    cosmology: Cosmology | None = None
    """For the luminosities of components with no distance of their own, if not the default."""
    centre_deg: tuple[float, float] | None = None
    """Right ascension and declination, if the model gives them."""
    notes: tuple[str, ...] = ()
    """What was assumed in building it, or may be a mistake."""
    intrinsic: tuple[Absorber, ...] = ()
    """Those of the `absorbers` that belong to the source."""
    atomic_data: tuple[str, ...] = ()
    """Where its emissivities and cross-sections come from."""

    def check(self, bounds: Bounds) -> None:
        """Refuse bounds that admit a value that is unphysical or outside the atomic tables."""
        for absorber in self.absorbers:
            check_bounds(absorber.limits, bounds)
        for component in self.components:
            for limits in (component.limits, *(each.limits for each in component.absorbers)):
                check_bounds(limits, bounds)

    @cached_property
    def absorber_parameters(self) -> list[str]:
        return [parameter.name for each in self.absorbers for parameter, _ in each.limits]

    def transmission(self, values: Values, grid: WavelengthGrid) -> NDArray[np.float32]:
        """The share of the light that passes the shared absorbers around each node."""
        return in_series(self.absorbers, values).on_grid(grid)

    def absorb(
        self, component: Component, spectra: NDArray, values: Values, grid: WavelengthGrid
    ) -> NDArray:
        """What is left of a component's spectra [node, cell], in the same precision."""
        absorbers = component.absorbers + self.absorbers
        return dimmed(spectra, in_series(absorbers, values).on_grid(grid))

    def photon_sources(self, values: Values, band_aa: tuple[float, float]) -> list[PhotonSource]:
        """Each component's absorbed photons between two observed wavelengths."""
        grid = WavelengthGrid.filling(*band_aa, PHOTON_STEP_AA)
        gaps = gaps_in(self.components, values, band_aa)
        sources = []
        for component in self.components:
            absorbers = component.absorbers + self.absorbers
            broad = in_series((each for each in absorbers if not each.is_sharp), values)
            sharp = in_series((each for each in absorbers if each.is_sharp), values).parts
            sharp += tuple(gap.passed for gap in gaps if component.name in gap.donors)
            cuts_aa = _fine_edges(sharp, band_aa)
            if any(isinstance(each, Factor) for each in absorbers):  # It may be narrow anywhere.
                cuts_aa = np.append(cuts_aa, np.setdiff1d(sharpened(grid.edges_aa), grid.edges_aa))
            if sharp and component.moves:
                source = component.photon_source(values, Band(*band_aa, broad))
                spectrum = component.spectra(values, grid).sum(axis=1) * broad.on_grid(grid)
                edges_aa, light = divided(grid.edges_aa, spectrum.astype(float), cuts_aa)
                passed = Steps(edges_aa, InSeries(sharp).in_bins(edges_aa))
                sources.append(thinned(source, passed, light))
            else:
                band = Band(*band_aa, InSeries((broad, *sharp)), cuts_aa)
                sources.append(component.photon_source(values, band))
        return sources

    def of(self, components: Iterable[Component]) -> "SourceModel":
        """Other components behind the same absorbers."""
        return replace(self, components=tuple(components))

    def gas_redshift(self, values: Values) -> float | None:
        """That of the first hot gas, if there is any."""
        redshifts = (component.gas_redshift(values) for component in self.components)
        return next((each for each in redshifts if each is not None), None)


def _fine_edges(parts: Iterable[Transmission], band_aa: tuple[float, float]) -> NDArray:
    """Those of narrow absorbers, where they would otherwise be blurred."""
    edges_aa = np.concatenate([[], *(each.edges_aa for each in parts if isinstance(each, Steps))])
    return edges_aa[
        (edges_aa > band_aa[0] + 1e-9) & (edges_aa < min(band_aa[1] - 1e-9, _RESOLVED_AA))
    ]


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
