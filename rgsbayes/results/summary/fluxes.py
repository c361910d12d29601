"""Fluxes, luminosities and a source's other numbers, at one set of values."""

import functools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rgsbayes.constants import ERG_PER_KEV, HC_KEV_AA
from rgsbayes.source.absorbers.base import in_series
from rgsbayes.source.components.base import Component, Strips
from rgsbayes.source.gas.distance import Cosmology
from rgsbayes.source.gas.quantities import Quantity
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values

Band = tuple[float, float]

#: Where the absorbed power is summed: from an observed energy to one in the rest frame.
_WIDEST_KEV = (0.11, 10.0)
_STEP_AA, _WIDE_STEP_AA, _MARGIN_NODES = 0.01, 0.02, 40
_FLUX, _POWER = "erg / (cm2 s)", "erg / s"
_SUMMED = ("flux", "unabsorbed_flux", "luminosity", "absorbed_luminosity", "absorbed_power")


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


def _numbers(
    source: SourceModel, component: Component, values: Values, band_kev: Band, strips: Strips
) -> Iterator[Quantity]:
    zones = component.zones(values, strips)
    grid, emitted = _energy_flux(component, values, band_kev)
    arriving = in_series(component.absorbers + source.absorbers, values).on_grid(grid) @ emitted
    yield Quantity("flux", _FLUX, arriving.sum())
    yield Quantity("unabsorbed_flux", _FLUX, emitted.sum())
    yield from (Quantity(f"flux_{name}", _FLUX, arriving @ own) for name, own in zones.items())
    if site := component.site(values, lambda: source.cosmology or _default_cosmology()):
        one_plus_z = 1 + site.redshift
        sphere_cm2 = 4 * math.pi * (site.distance_cm * one_plus_z**2) ** 2
        seen_kev = (band_kev[0] / one_plus_z, band_kev[1] / one_plus_z)
        grid, emitted = _energy_flux(component, values, seen_kev)
        yield Quantity("luminosity", _POWER, sphere_cm2 * emitted.sum())
        for name, own in zones.items():
            yield Quantity(f"luminosity_{name}", _POWER, sphere_cm2 * emitted.sum(axis=0) @ own)
        if absorbers := component.absorbers + source.intrinsic:
            passed = in_series(absorbers, values)
            left = passed.on_grid(grid) @ emitted.sum(axis=1)
            yield Quantity("absorbed_luminosity", _POWER, sphere_cm2 * left)
            wide_kev = _WIDEST_KEV[0], _WIDEST_KEV[1] / one_plus_z
            grid, emitted = _energy_flux(component, values, wide_kev, _WIDE_STEP_AA)
            taken = (1 - passed.on_grid(grid)) @ emitted.sum(axis=1)
            yield Quantity("absorbed_power", _POWER, sphere_cm2 * taken)
    yield from component.quantities(values)


def _energy_flux(
    component: Component, values: Values, band_kev: Band, step_aa: float = _STEP_AA
) -> tuple[WavelengthGrid, NDArray[np.float64]]:
    """Unabsorbed erg cm⁻² s⁻¹ [node, cell] that fill a band. A margin lets shifted light in."""
    upper_aa, lower_aa = (HC_KEV_AA / each for each in band_kev)
    inside = WavelengthGrid.filling(lower_aa, upper_aa, step_aa)
    nodes, step_aa = inside.size, inside.step_aa
    margin = min(_MARGIN_NODES, int(0.1 * lower_aa / step_aa))
    wider = WavelengthGrid(inside.start_aa - margin * step_aa, step_aa, nodes + 2 * margin)
    photons = component.spectra(values, wider)[margin : margin + nodes]
    return inside, photons * (HC_KEV_AA * ERG_PER_KEV / inside.nodes_aa)[:, None]


@functools.cache
def _default_cosmology() -> Cosmology:
    return Cosmology()
