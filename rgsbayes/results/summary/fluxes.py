"""Fluxes, luminosities and a source's other numbers, at one set of values."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.constants import ERG_PER_KEV, HC_KEV_AA
from rgsbayes.source.absorbers.base import Absorber, in_series
from rgsbayes.source.components.base import Component, Strips
from rgsbayes.source.gas.distance import Cosmology, Site
from rgsbayes.source.gas.quantities import Quantity
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values

Band = tuple[float, float]

#: Where the absorbed power is summed: from an observed energy to one in the rest frame.
_WIDEST_KEV = (0.11, 10.0)
_STEP_AA, _WIDE_STEP_AA, _MARGIN_NODES = 0.01, 0.02, 40
#: A narrow band has finer steps, so that a line near its edge is either in or out.
_NODES, _FINEST_STEP_AA = 1000, 0.001
FLUX, POWER = "erg / (cm2 s)", "erg / s"
_SUMMED = ("flux", "unabsorbed_flux", "luminosity", "absorbed_luminosity", "absorbed_power")


class Dimmed(NamedTuple):
    """The light of each of a component's cells, without and with absorption."""

    emitted: NDArray[np.float64]
    passed: NDArray[np.float64]


def numbers_by_owner(
    source: SourceModel, values: Values, band_kev: Band, strips_arcmin: Strips
) -> dict[str, list[Quantity]]:
    """Of each component, and of their ``total`` if there are several."""
    with np.errstate(divide="ignore", invalid="ignore"):
        found = {
            each.name: list(_numbers(source, each, values, band_kev, strips_arcmin))
            for each in source.components
        }
    if len(found) > 1:
        found["total (all components)" if "total" in found else "total"] = _totals(found)
    return found


def _totals(found: dict[str, list[Quantity]]) -> list[Quantity]:
    """A luminosity is summed over the components that have one."""
    named = [{each.name: each for each in own} for own in found.values()]
    totals = []
    for name in _SUMMED:
        if parts := [own[name] for own in named if name in own]:
            if name == "absorbed_luminosity":
                parts = [own.get(name, own["luminosity"]) for own in named if "luminosity" in own]
            totals.append(Quantity(name, parts[0].unit, np.sum([each.value for each in parts])))
    return totals


def flux_by_cell(
    source: SourceModel, component: Component, values: Values, band_kev: Band
) -> Dimmed:
    """In erg cm⁻² s⁻¹, in an observed band. Every absorber dims it."""
    return _dimmed(component, component.absorbers + source.absorbers, values, band_kev, 1.0)


def luminosity_by_cell(
    source: SourceModel, component: Component, values: Values, band_kev: Band, site: Site
) -> Dimmed:
    """In erg/s, in a band of the rest frame. Only the source's own absorbers dim it."""
    seen_kev = (band_kev[0] / (1 + site.redshift), band_kev[1] / (1 + site.redshift))
    absorbers = component.absorbers + source.intrinsic
    return _dimmed(component, absorbers, values, seen_kev, _sphere_cm2(site))


def site_of(source: SourceModel, component: Component, values: Values) -> Site | None:
    return component.site(values, lambda: source.cosmology or _default_cosmology())


def _numbers(
    source: SourceModel, component: Component, values: Values, band_kev: Band, strips: Strips
) -> Iterator[Quantity]:
    zones = component.zones(values, strips)
    emitted, arriving = flux_by_cell(source, component, values, band_kev)
    yield Quantity("flux", FLUX, arriving.sum())
    yield Quantity("unabsorbed_flux", FLUX, emitted.sum())
    yield from (Quantity(f"flux_{name}", FLUX, arriving @ own) for name, own in zones.items())
    if site := site_of(source, component, values):
        emitted, left = luminosity_by_cell(source, component, values, band_kev, site)
        yield Quantity("luminosity", POWER, emitted.sum())
        for name, own in zones.items():
            yield Quantity(f"luminosity_{name}", POWER, emitted @ own)
        if absorbers := component.absorbers + source.intrinsic:
            yield Quantity("absorbed_luminosity", POWER, left.sum())
            wide_kev = _WIDEST_KEV[0], _WIDEST_KEV[1] / (1 + site.redshift)
            grid, photons = _photons(component, values, wide_kev, _WIDE_STEP_AA)
            taken = (_erg(grid) * (1 - in_series(absorbers, values).on_grid(grid))) @ photons
            yield Quantity("absorbed_power", POWER, _sphere_cm2(site) * taken.sum())
    yield from component.quantities(values)


def _sphere_cm2(site: Site) -> float:
    return 4 * math.pi * (site.distance_cm * (1 + site.redshift) ** 2) ** 2


def _dimmed(
    component: Component,
    absorbers: tuple[Absorber, ...],
    values: Values,
    band_kev: Band,
    factor: float,
) -> Dimmed:
    width_aa = HC_KEV_AA / band_kev[0] - HC_KEV_AA / band_kev[1]
    step_aa = min(max(width_aa / _NODES, _FINEST_STEP_AA), _STEP_AA)
    grid, photons = _photons(component, values, band_kev, step_aa)
    erg = factor * _erg(grid)
    emitted = erg @ photons
    if not absorbers:
        return Dimmed(emitted, emitted)
    return Dimmed(emitted, (erg * in_series(absorbers, values).on_grid(grid)) @ photons)


def _erg(grid: WavelengthGrid) -> NDArray[np.float64]:
    return HC_KEV_AA * ERG_PER_KEV / grid.nodes_aa


def _photons(
    component: Component, values: Values, band_kev: Band, step_aa: float
) -> tuple[WavelengthGrid, NDArray[np.float64]]:
    """Unabsorbed, per cm² and s [node, cell] that fill a band. A margin lets shifted light in."""
    upper_aa, lower_aa = (HC_KEV_AA / each for each in band_kev)
    inside = WavelengthGrid.filling(lower_aa, upper_aa, step_aa)
    nodes, step_aa = inside.size, inside.step_aa
    margin = min(_MARGIN_NODES, int(0.1 * lower_aa / step_aa))
    wider = WavelengthGrid(inside.start_aa - margin * step_aa, step_aa, nodes + 2 * margin)
    return inside, component.spectra(values, wider)[margin : margin + nodes].astype(float)


@functools.cache
def _default_cosmology() -> Cosmology:
    return Cosmology()
