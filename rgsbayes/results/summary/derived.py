"""Posteriors of what follows from a source's parameters: profiles, masses, fluxes and ratios."""

import functools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from astropy.table import Table
from numpy.typing import NDArray

from rgsbayes.constants import ERG_PER_KEV, HC_KEV_AA
from rgsbayes.errors import InputError
from rgsbayes.source.components.base import Component
from rgsbayes.source.gas.distance import Cosmology
from rgsbayes.source.gas.quantities import Quantity
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values

Array = NDArray[np.float64]

PERCENTILES = {"lower_95": 2.5, "lower": 16.0, "median": 50.0, "upper": 84.0, "upper_95": 97.5}
BAND_KEV = (0.5, 2.0)
_RADII = 60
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
    source: SourceModel, draws: Iterable[Values], band_kev: tuple[float, float] = BAND_KEV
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
        found = (_numbers(source, component, values, band_kev) for values in draws)
        for name, unit, each in _stacked(found, len(draws)):
            samples[f"{component.name}.{name}"] = each
            numbers.append((component.name, name, unit, *_percentiles(each)))
        if ends_kpc := [end for end in map(component.outer_radius_kpc, draws) if end]:
            # Three decades inwards from the smallest extent of any draw.
            radius_kpc = np.geomspace(min(ends_kpc) / 1000, min(ends_kpc), _RADII)
            profiles = (component.profiles(values, radius_kpc) for values in draws)
            for name, unit, each in _stacked(profiles, len(draws)):
                rows = zip(radius_kpc, *_percentiles(each), strict=True)
                curves += [(component.name, name, unit, *row) for row in rows]
    quantities = _table(numbers, labels | bands)
    quantities.meta["band_kev"] = list(band_kev)
    return Derived(quantities, _table(curves, labels | {"radius_kpc": float} | bands), samples)


def numbers_of(source: SourceModel, values: Values) -> dict[str, float]:
    """Every derived number at one set of values, by the names of `Derived.draws`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            f"{component.name}.{name}": float(np.asarray(value))
            for component in source.components
            for name, _, value in _numbers(source, component, values, BAND_KEV)
        }


@functools.cache
def _default_cosmology() -> Cosmology:
    return Cosmology()


def _table(rows: list[tuple], columns: dict[str, type]) -> Table:
    return Table(rows=rows or None, names=list(columns), dtype=list(columns.values()))


def _percentiles(samples: Array) -> Array:
    """Order statistics, which may be infinite: a ratio to no iron, a cooling time of no gas."""
    return np.percentile(samples, list(PERCENTILES.values()), axis=0, method="nearest")


def _stacked(by_draw: Iterable[Iterable[Quantity]], count: int) -> Iterator[tuple[str, str, Array]]:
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
) -> Iterator[Quantity]:
    grid, energy = _energy_flux(component, values, band_kev)
    yield Quantity("flux", "erg / (cm2 s)", source.absorb(energy[:, None], values, grid).sum())
    yield Quantity("unabsorbed_flux", "erg / (cm2 s)", energy.sum())
    if site := component.site(values, lambda: source.cosmology or _default_cosmology()):
        one_plus_z = 1 + site.redshift
        seen_kev = (band_kev[0] / one_plus_z, band_kev[1] / one_plus_z)
        luminosity_cm = site.distance_cm * one_plus_z**2
        flux = _energy_flux(component, values, seen_kev)[1].sum()
        yield Quantity("luminosity", "erg / s", 4 * math.pi * luminosity_cm**2 * flux)
    yield from component.quantities(values)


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
