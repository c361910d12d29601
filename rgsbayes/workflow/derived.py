"""Posteriors of what follows from a source's parameters: profiles, masses, fluxes and ratios."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from astropy.table import Table
from numpy.typing import ArrayLike, NDArray
from scipy import constants

from rgsbayes.constants import ERG_PER_KEV, HC_KEV_AA
from rgsbayes.errors import InputError
from rgsbayes.source.abundances import Abundances
from rgsbayes.source.apec import ELEMENTS
from rgsbayes.source.cluster import Cluster
from rgsbayes.source.component import Component
from rgsbayes.source.cooling import (
    MEAN_PARTICLE_MASS_G,
    SOLAR_MASS_G,
    CoolingFlow,
    cooling_function,
)
from rgsbayes.source.distance import Cosmology, Site
from rgsbayes.source.gas import ELECTRONS_PER_HYDROGEN
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Parameter, Values
from rgsbayes.source.plasma import Plasma, ThermalComponent

Array = NDArray[np.float64]
#: A name, a unit, and a number or an array for one draw.
_Entry = tuple[str, str, ArrayLike]

PERCENTILES = {"lower_95": 2.5, "lower": 16.0, "median": 50.0, "upper": 84.0, "upper_95": 97.5}
_MASS_PER_ELECTRON_G = 1.17 * constants.m_p / constants.gram
_RADII, _SHELLS = 60, 512
_STEP_AA, _MARGIN_NODES = 0.01, 40


@dataclass(frozen=True)
class Derived:
    """Both tables have ``component``, ``quantity``, ``unit`` and the `PERCENTILES` as columns."""

    quantities: Table
    """A row for each number."""
    profiles: Table
    """A row for each ``radius_kpc`` of each profile of each cluster."""
    draws: dict[str, Array]
    """Every draw of the numbers, by ``component.quantity``."""


def derive(
    source: SourceModel, draws: Iterable[Values], band_kev: tuple[float, float] = (0.5, 2.0)
) -> Derived:
    """The derived quantities of these draws, each of which has a value for every parameter.

    Fluxes are in the observed band and luminosities in the rest-frame one. They are those of a
    whole component, and not of the part in an extraction strip.
    """
    draws = list(draws)
    if not draws:
        raise InputError("derived quantities need at least one draw of the parameters")
    if not 0 < band_kev[0] < band_kev[1]:
        raise InputError(f"the band {band_kev} keV must be positive, and ascend")
    labels: dict[str, type] = {"component": str, "quantity": str, "unit": str}
    bands: dict[str, type] = dict.fromkeys(PERCENTILES, float)
    numbers: list[tuple] = []
    curves: list[tuple] = []
    samples = {}
    for component in source.components:
        cosmology = (source.cosmology or Cosmology()) if isinstance(component, Plasma) else None
        found = (_numbers(source, component, values, band_kev, cosmology) for values in draws)
        for name, unit, each in _stacked(found, len(draws)):
            samples[f"{component.name}.{name}"] = each
            numbers.append((component.name, name, unit, *_percentiles(each)))
        if isinstance(component, Cluster):
            radius_kpc = _radii_kpc(component, draws)
            found = (_profiles(component, values, radius_kpc) for values in draws)
            for name, unit, each in _stacked(found, len(draws)):
                rows = zip(radius_kpc, *_percentiles(each), strict=True)
                curves += [(component.name, name, unit, *row) for row in rows]
    quantities = _table(numbers, labels | bands)
    quantities.meta["band_kev"] = list(band_kev)
    return Derived(quantities, _table(curves, labels | {"radius_kpc": float} | bands), samples)


def _table(rows: list[tuple], columns: dict[str, type]) -> Table:
    return Table(rows=rows or None, names=list(columns), dtype=list(columns.values()))


def _percentiles(samples: Array) -> Array:
    """Order statistics, which may be infinite: a ratio to no iron, a cooling time of no gas."""
    return np.percentile(samples, list(PERCENTILES.values()), axis=0, method="nearest")


def _stacked(by_draw: Iterable[Iterator[_Entry]], count: int) -> Iterator[tuple[str, str, Array]]:
    """Each quantity that all the draws have, as an array with the draws first."""
    collected: dict[tuple[str, str], list] = {}
    with np.errstate(divide="ignore", invalid="ignore"):
        for entries in by_draw:
            for name, unit, value in entries:
                collected.setdefault((name, unit), []).append(value)
    for (name, unit), each in collected.items():
        if len(each) == count:
            yield name, unit, np.array(each, float)


def _numbers(
    source: SourceModel,
    component: Component,
    values: Values,
    band_kev: tuple[float, float],
    cosmology: Cosmology | None,
) -> Iterator[_Entry]:
    grid, energy = _energy_flux(component, values, band_kev)
    yield "flux", "erg / (cm2 s)", energy @ source.transmission(values, grid)
    yield "unabsorbed_flux", "erg / (cm2 s)", energy.sum()
    if not isinstance(component, Cluster | ThermalComponent):
        return
    redshift = component.redshift(values)
    distance = component.distance if isinstance(component, Cluster | CoolingFlow) else cosmology
    if distance is not None and (cosmology is None or redshift > 0):
        seen_kev = (band_kev[0] / (1 + redshift), band_kev[1] / (1 + redshift))
        luminosity_cm = Site.of(distance, values, redshift).distance_cm * (1 + redshift) ** 2
        flux = _energy_flux(component, values, seen_kev)[1].sum()
        yield "luminosity", "erg / s", 4 * math.pi * luminosity_cm**2 * flux
    levels: NDArray = component.abundances.by_group(values)
    if isinstance(component, Cluster):
        edges_arcmin, gas = component.in_shells(values, _SHELLS)
        yield "gas_mass", "solMass", _enclosed_mass(component, values)[1][-1]
        if gas.levels.ndim == 2:
            emission = gas.electrons_cm3**2 * np.diff(edges_arcmin**3)
            levels = gas.levels @ emission / emission.sum()
    iron = _group(component.abundances, "Fe")
    for symbol in component.abundances.elements:
        if (group := _group(component.abundances, symbol)) != iron:
            yield f"{symbol}/Fe", "", levels[group] / levels[iron]


def _group(abundances: Abundances, symbol: str) -> int:
    return abundances.slot_groups[ELEMENTS.index(symbol)]


def _energy_flux(
    component: Component, values: Values, band_kev: tuple[float, float]
) -> tuple[WavelengthGrid, Array]:
    """Unabsorbed erg cm⁻² s⁻¹ on nodes that fill a band. A margin lets shifted light in."""
    upper_aa, lower_aa = (HC_KEV_AA / each for each in band_kev)
    inside = WavelengthGrid.filling(lower_aa, upper_aa, _STEP_AA)
    nodes, step_aa = inside.size, inside.step_aa
    margin = min(_MARGIN_NODES, int(0.1 * lower_aa / step_aa))
    wider = WavelengthGrid(inside.start_aa - margin * step_aa, step_aa, nodes + 2 * margin)
    photons = component.spectra(values, wider).sum(axis=1, dtype=float)[margin : margin + nodes]
    return inside, photons * (HC_KEV_AA * ERG_PER_KEV / inside.nodes_aa)


def _radii_kpc(cluster: Cluster, draws: Sequence[Values]) -> Array:
    """Three decades inwards from the smallest extent of any draw."""
    places = map(cluster.geometry, draws)
    extent_kpc = min(site.kpc_per_arcmin * extent_arcmin for site, extent_arcmin in places)
    return np.geomspace(extent_kpc / 1000, extent_kpc, _RADII)


def _enclosed_mass(cluster: Cluster, values: Values) -> tuple[Array, Array]:
    """Radii in arcmin, and the gas inside each in M☉."""
    edges_arcmin, gas = cluster.in_shells(values, _SHELLS)
    volume_cm3 = 4 / 3 * np.pi * np.diff((edges_arcmin * gas.site.cm_per_arcmin) ** 3)
    mass_g = np.cumsum(gas.electrons_cm3 * _MASS_PER_ELECTRON_G * volume_cm3)
    return edges_arcmin, np.append(0, mass_g / SOLAR_MASS_G)


def _profiles(cluster: Cluster, values: Values, radius_kpc: Array) -> Iterator[_Entry]:
    site, abundances = cluster.geometry(values)[0], cluster.abundances
    radius_arcmin = radius_kpc / site.kpc_per_arcmin
    _, _, electrons_cm3, kt_kev, levels = cluster.gas(values, site, radius_arcmin)
    yield "temperature", "keV", kt_kev
    yield "electron_density", "cm-3", electrons_cm3
    yield "entropy", "keV cm2", kt_kev / electrons_cm3 ** (2 / 3)
    yield "electron_pressure", "keV cm-3", kt_kev * electrons_cm3

    rows, shares = abundances.table.interpolation(kt_kev)
    power = (shares * cooling_function(abundances, levels)[rows]).sum(axis=0)
    heat_per_electron = 1.5 * kt_kev * ERG_PER_KEV * _MASS_PER_ELECTRON_G / MEAN_PARTICLE_MASS_G
    seconds = heat_per_electron / (electrons_cm3 / ELECTRONS_PER_HYDROGEN * power)
    yield "cooling_time", "Gyr", seconds / (constants.giga * constants.Julian_year)

    edges_arcmin, mass = _enclosed_mass(cluster, values)
    yield "enclosed_gas_mass", "solMass", np.interp(radius_arcmin**3, edges_arcmin**3, mass)
    for symbol, level in abundances.elements.items():
        if not isinstance(level, Parameter):
            yield symbol, "", levels[_group(abundances, symbol)]
