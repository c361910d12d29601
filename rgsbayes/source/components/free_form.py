"""Gas with a free emission measure at each place and temperature."""

import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from rgsbayes.numerics.field import LogNormalField, latent_names
from rgsbayes.numerics.lanes import whole_lanes
from rgsbayes.source.absorbers.base import Absorber
from rgsbayes.source.components.base import Component, Strips, strip_zones
from rgsbayes.source.components.uniform_gas import UniformGas
from rgsbayes.source.gas.abundances import Abundances
from rgsbayes.source.gas.distance import Distance, LuminosityDistance, Site
from rgsbayes.source.gas.quantities import Quantity, abundance_ratios
from rgsbayes.source.gas.temperature_grid import TemperatureGrid
from rgsbayes.source.gas.thermal import Phases, thermal_wavelengths
from rgsbayes.source.gas.zones import Sum, Zones
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import Limits, Values, check_values
from rgsbayes.source.photons import Band, PhotonSource
from rgsbayes.source.sky.cells import Cells
from rgsbayes.source.sky.layouts import Layout, Shells
from rgsbayes.source.sky.placement import Placement

Array = NDArray[np.float64]

_MOST_KEPT = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class FreeForm(UniformGas):
    """XSPEC norms by [place, temperature], which are the amounts of a ``prior`` field.

    Its parameters are that field's latents, named by `latent_names`.
    """

    name: str
    layout: Layout
    temperatures: TemperatureGrid
    prior: LogNormalField
    reported: Zones
    distance: Distance
    placement: Placement | None = None
    absorbers: tuple[Absorber, ...] = ()
    #: The latest `unit_spectra` on some grids, with the values that they follow from.
    _kept: dict[WavelengthGrid, tuple] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        if self.placement:
            self.placement.check_size(self.layout)

    @property
    def cells(self) -> Cells:
        return self.placement.cells(self.layout) if self.placement else self.layout

    @functools.cached_property
    def limits(self) -> Limits:
        has_own = isinstance(self.distance, LuminosityDistance)
        placed = self.placement.limits if self.placement else ()
        return (
            *self._uniform_limits,
            *(self.distance.limits(self.redshift) if has_own else ()),
            *placed,
        )

    @functools.cached_property
    def latent_names(self) -> list[str]:
        return latent_names(self.name, self.prior.size)

    @functools.cached_property
    def parameter_names(self) -> list[str]:
        return super().parameter_names + self.latent_names

    def emission_measure(self, values: Values) -> Array:
        """XSPEC norms [place, temperature]."""
        latents = np.array(operator.itemgetter(*self.latent_names)(values))
        return self.prior.amounts(latents).reshape(self.layout.count, -1)

    def unit_spectra(self, values: Values, grid: WavelengthGrid) -> NDArray[np.float32]:
        """[node, temperature] at a norm of 1. A gradient needs them again, so they are kept.

        Idle temperatures fill the last vector register, which is quicker.
        """
        check_values(self.limits, values)
        inputs = [values[parameter.name] for parameter, _ in self._uniform_limits]
        kept = self._kept.get(grid)
        if kept is None or kept[0] != inputs:
            if len(self._kept) >= _MOST_KEPT:
                self._kept.clear()
            self._kept[grid] = kept = inputs, self._computed(values, grid)
        return kept[1]

    def cell_norms(self, values: Values) -> NDArray[np.float32]:
        """[temperature, cell]. The cells are the places, or several moved copies of them."""
        count = self.temperatures.count
        norms = np.zeros((whole_lanes(count), self.layout.count), np.float32)
        norms[:count] = self.emission_measure(values).T
        return self.placement.spectra(norms, values) if self.placement else norms

    def spectra(self, values: Values, grid: WavelengthGrid) -> NDArray[np.float32]:
        return self.unit_spectra(values, grid) @ self.cell_norms(values)

    def transposed(self, values: Values, grid: WavelengthGrid, weights: NDArray) -> Array:
        """The derivative of Σ weights × `spectra` with respect to the `emission_measure`."""
        by_cell = (weights.T @ self.unit_spectra(values, grid))[:, : self.temperatures.count]
        if self.placement:
            return self.placement.spectra(np.eye(self.layout.count, dtype="f4"), values) @ by_cell
        return by_cell

    def photon_source(self, values: Values, band: Band) -> PhotonSource:
        """Draw a place with one of the temperatures, then a wavelength."""
        check_values(self.limits, values)
        rows, shares = self.abundances.table.interpolation(self.temperatures.nodes_kev)
        levels = self.abundances.by_group(values)[None]
        spectra = thermal_wavelengths(self.abundances, levels, rows, self.redshift(values), band)
        wavelengths_aa = spectra.mixed(shares.T).histograms(
            self.thermal_broadening, self.dispersion_km_s(values)
        )
        flux = self.emission_measure(values) * wavelengths_aa.totals
        source = self.layout.photon_source(flux, wavelengths_aa)
        return self.placement.photon_source(source, values) if self.placement else source

    def hot_gas(self, values: Values) -> tuple[Abundances, Phases]:
        rows, shares = self.abundances.table.interpolation(self.temperatures.nodes_kev)
        norms = shares @ self.emission_measure(values).sum(axis=0)
        return self.abundances, Phases(rows, norms[:, None], self.abundances.by_group(values))

    def zones(self, values: Values, strips_arcmin: Strips) -> dict[str, Array]:
        if not isinstance(self.layout, Shells) or self.placement:
            return {}
        return strip_zones(strips_arcmin, self.layout.share_between)

    def site(self, values: Values, cosmology: Callable[[], Distance] | None = None) -> Site | None:
        if isinstance(self.distance, LuminosityDistance) or self.redshift(values) > 0:
            return Site.of(self.distance, values, self.redshift(values))
        return None

    def norms_per_rate(self, values: Values) -> Array | None:
        """What 1 M☉/yr of isobaric cooling puts at each temperature, if the distance is known."""
        if (site := self.site(values)) is None:
            return None
        levels = self.abundances.by_group(values)
        return site.norm_per_emission * self.temperatures.cooling_cm3(self.abundances, levels)

    def sums(self, values: Values) -> list[Sum]:
        """The weighted sums of the `emission_measure` that a result reports."""
        return self.reported.sums(self.norms_per_rate(values))

    def quantities(self, values: Values) -> Iterator[Quantity]:
        norms = self.emission_measure(values)
        for name, unit, by_place, by_temperature in self.sums(values):
            yield Quantity(name, unit, by_place @ norms @ by_temperature)
        yield from abundance_ratios(self.abundances, self.abundances.by_group(values))

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_kept": {}}

    def _computed(self, values: Values, grid: WavelengthGrid) -> NDArray[np.float32]:
        count, levels = self.temperatures.count, self._on_grid.by_group(values)
        phases = Phases(slice(0, count), np.eye(count, whole_lanes(count)), levels)
        return self._light(self._on_grid, phases, values, grid)

    @functools.cached_property
    def _on_grid(self) -> Abundances:
        table = self.temperatures.table_of(self.abundances.emitting_table)
        return replace(self.abundances, emissivities=table)


def free_forms(components: tuple[Component, ...]) -> list[FreeForm]:
    """In the order in which their latents end a vector of the free parameters."""
    return [each for each in components if isinstance(each, FreeForm)]


def by_gas(gases: Sequence[FreeForm], columns: NDArray) -> list[NDArray]:
    """Each one's part of the columns, such as latents or amounts, that end the last axis."""
    sizes = [gas.prior.size for gas in gases]
    return np.split(columns, columns.shape[-1] - np.cumsum(sizes[::-1], dtype=int)[::-1], -1)[1:]
