"""Posteriors of what follows from a source's parameters: profiles, masses, fluxes and ratios."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from astropy.table import Table
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.results.summary.fluxes import numbers_by_owner
from rgsbayes.source.components.base import Strips
from rgsbayes.source.gas.quantities import Quantity
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values

Array = NDArray[np.float64]

PERCENTILES = {"lower_95": 2.5, "lower": 16.0, "median": 50.0, "upper": 84.0, "upper_95": 97.5}
BAND_KEV = (0.5, 2.0)
_RADII = 60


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
    source: SourceModel,
    draws: Iterable[Values],
    band_kev: tuple[float, float] = BAND_KEV,
    strips_arcmin: Strips = (),
) -> Derived:
    """The derived quantities of these draws, each of which has a value for every parameter.

    Fluxes are in the observed band and luminosities in the rest-frame one. They are those of a
    whole component, unless their names give a zone. A vprof shape has no width, so its
    component holds only about the light that was extracted.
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
    by_draw = [numbers_by_owner(source, values, band_kev, strips_arcmin) for values in draws]
    for owner in by_draw[0]:
        for name, unit, each in _stacked((found[owner] for found in by_draw), len(draws)):
            samples[f"{owner}.{name}"] = each
            numbers.append((owner, name, unit, *_percentiles(each)))
    for component in source.components:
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


def numbers_of(source: SourceModel, values: Values, strips_arcmin: Strips = ()) -> dict[str, float]:
    """Every derived number at one set of values, by the names of `Derived.draws`."""
    return {
        f"{owner}.{name}": float(np.asarray(value))
        for owner, own in numbers_by_owner(source, values, BAND_KEV, strips_arcmin).items()
        for name, _, value in own
    }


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
