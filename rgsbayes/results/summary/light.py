"""What some components give in one region, as functions of the parameters' values."""

import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from rgsbayes.config.model.sky import Sky
from rgsbayes.config.run import Run
from rgsbayes.errors import InputError
from rgsbayes.results.summary import fluxes
from rgsbayes.results.summary.derived import BAND_KEV
from rgsbayes.results.summary.fluxes import Band, site_of
from rgsbayes.results.summary.measures import Measure, Names
from rgsbayes.results.summary.regions import Region
from rgsbayes.source.atomic.apec import ELEMENTS
from rgsbayes.source.components.base import Component
from rgsbayes.source.components.cluster import Cluster
from rgsbayes.source.parameter import Values
from rgsbayes.source.sky.placement import Pair
from rgsbayes.syntax.fields import read_edges
from rgsbayes.syntax.python_values import as_written
from rgsbayes.syntax.text import Origin, suggestion

_WIDEST_KEV = (0.01, 1000.0)


class Light:
    """Of some components, in one region."""

    def __init__(self, run: Run, names: Names, **region: object) -> None:
        known = {each.name: each for each in run.source.components}
        asked = list(known) if names is None else [names] if isinstance(names, str) else list(names)
        for name in asked or [""]:
            if name not in known:
                raise InputError(f"there is no component '{name}'. {suggestion(str(name), known)}")
        self._run, self._is_default = run, names is None
        self._components = [known[name] for name in dict.fromkeys(asked)]
        self._region = Region.of(cache(self._across), **region)

    def flux(self, band: object, absorbed: bool) -> Measure:
        band_kev = _band_kev(band)

        def of(component: Component, values: Values) -> fluxes.Dimmed:
            return fluxes.flux_by_cell(self._run.source, component, values, band_kev)

        what = self._named("flux" if absorbed else "unabsorbed flux", band_kev)
        return Measure(what, fluxes.FLUX, self._summed(of, absorbed))

    def luminosity(self, band: object, absorbed: bool) -> Measure:
        band_kev = _band_kev(band)
        source, usual = self._run.source, self._run.parameters.values()
        placed = [each for each in self._components if site_of(source, each, usual)]
        if lacking := ", ".join(
            each.name for each in self._components if not site_of(source, each, usual)
        ):
            cause = f"with no redshift above 0 and no distance, there is no luminosity of {lacking}"
            if not (placed and self._is_default):
                raise InputError(cause)
            warnings.warn(f"{cause}: it is left out", stacklevel=3)
        self._components = placed

        def of(component: Component, values: Values) -> fluxes.Dimmed:
            if (site := site_of(source, component, values)) is None:
                raise InputError(
                    f"{component.name} has no distance where its redshift is not above 0"
                )
            return fluxes.luminosity_by_cell(source, component, values, band_kev, site)

        what = self._named("absorbed luminosity" if absorbed else "luminosity", band_kev)
        return Measure(what, fluxes.POWER, self._summed(of, absorbed))

    def flux_ratio(self, *bands: object) -> Measure:
        above, below = (self.flux(each, True) for each in bands)

        def at(values: Values) -> float:
            return float(np.divide(above.at(values), below.at(values)))

        return Measure(f"{above.what}, over the {below.what}", "", at)

    def abundance_ratio(self, *symbols: str) -> Measure:
        """In solar units."""
        elements = [symbol.capitalize() for symbol in symbols]
        if unknown := [each for each in elements if each not in ELEMENTS]:
            raise InputError(f"there is no element '{unknown[0]}'. Known: {', '.join(ELEMENTS)}")
        usual = self._run.parameters.values()
        hot = {
            each.name: (each, gas[0]) for each in self._components if (gas := each.hot_gas(usual))
        }
        if len(hot) != 1:
            names = ", ".join(hot) or "there is none"
            raise InputError(f"a ratio of elements is of one component of hot gas: {names}")
        ((component, abundances),) = hot.values()
        self._components = [component]
        above, below = map(abundances.group_of, elements)

        def at(values: Values) -> float:
            levels = self._levels(component, values)
            return float(np.divide(levels[above], levels[below]))

        return Measure(self._named("/".join(elements)), "", at)

    def _levels(self, component: Component, values: Values) -> np.ndarray:
        """Of each group of elements, up to one factor. Only a cluster's may vary with radius."""
        if not isinstance(component, Cluster):
            hot = component.hot_gas(values)
            assert hot is not None
            return hot[1].levels
        site, extent_arcmin = component.geometry(values)
        radius_arcmin, volume, volumes = component.shells.quadrature(extent_arcmin)
        gas = component.gas(values, site, radius_arcmin)
        if gas.levels.ndim == 1:
            return gas.levels
        if self._region:
            if self._region.kind != "within" and not component.cells.is_round:
                raise InputError(f"{component.name} is not round and centred, so give within=")
            volume = volumes @ self._region.shares(component, site)[: component.shells.count]
        return gas.levels @ (gas.electrons_cm3**2 * volume)

    def _summed(
        self, of: Callable[[Component, Values], fluxes.Dimmed], absorbed: bool
    ) -> Callable[[Values], float]:
        def at(values: Values) -> float:
            total = 0.0
            for each in self._components:
                by_cell = of(each, values).passed if absorbed else of(each, values).emitted
                if self._region:
                    site = site_of(self._run.source, each, values)
                    by_cell = by_cell * self._region.shares(each, site)
                total += float(by_cell.sum())
            return total

        return at

    def _named(self, what: str, band_kev: Band | None = None) -> str:
        band = " in {:.4g}–{:.4g} keV".format(*band_kev) if band_kev else ""
        names = " + ".join(each.name for each in self._components)
        return f"{what} of {names}{band}" + (f", {self._region}" if self._region else "")

    def _across(self) -> Pair:
        what, sky = "a strip of a source that is not round", Sky(None, self._run.data)
        if not self._run.data:
            raise InputError(f"{what} needs the data's files, for their position angle")
        return sky.dispersion_axes(what)[1]


def _band_kev(written: object) -> Band:
    try:
        items = as_written(BAND_KEV if written is None else written, Origin("band", Path()))
        lower, upper = read_edges(items, "keV", pair=True, spectral=True)
    except ValueError as error:
        raise InputError(f"band: {error}") from None
    if lower < _WIDEST_KEV[0] or upper > _WIDEST_KEV[1]:
        raise InputError("band: must lie within {:g}–{:g} keV".format(*_WIDEST_KEV))
    return lower, upper
