"""A point-spread function, as a table of encircled energy."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.formats.text.column_pair import refuse_rows
from rgsbayes.formats.text.table import TextTable, read_text_table
from rgsbayes.formats.units import unit_scale

_NAMES = {
    "energy": ("energy", "e"),
    "radius": ("radius", "r"),
    "fraction": ("fraction", "eef", "encircled", "encircled_energy", "enclosed"),
}
_ROUNDING = 1e-3


class Curve(NamedTuple):
    """The share of a point source's light within each of some ascending radii."""

    energy_kev: float
    radii_arcmin: NDArray[np.float64]
    fractions: NDArray[np.float64]


def read_encircled_energy(path: Path) -> list[Curve]:
    """By ascending energy. Without a header the columns are any energy, radius and fraction."""
    table = read_text_table(path, frozenset(name for each in _NAMES.values() for name in each))
    refuse_rows(
        table, (~np.isfinite(table.values)).sum(axis=1) > 0, "a number is missing or infinite"
    )
    places = _places(table)

    def column(quantity: str, unit: str) -> NDArray[np.float64]:
        where, place = f"{path}, the {quantity} column", places[quantity]
        return table.values[:, place] * unit_scale(table.units[place], unit, where)

    radius, fraction = column("radius", "arcmin"), column("fraction", "")
    energy = column("energy", "keV") if "energy" in places else np.ones(len(radius))
    refuse_rows(table, (radius < 0) | (energy <= 0), "radii and energies cannot be negative")
    refuse_rows(table, (fraction < 0) | (fraction > 1 + _ROUNDING), "a fraction lies within 0–1")
    refuse_rows(table, (radius == 0) & (fraction > 0), "no light can lie within a radius of 0")
    order, wrong = np.lexsort((radius, energy)), np.zeros(len(radius), bool)
    goes_on = np.diff(energy[order]) == 0
    wrong[order[1:]] = goes_on & (np.diff(radius[order]) == 0)
    refuse_rows(table, wrong, "the radius is given twice")
    wrong[order[1:]] = goes_on & (np.diff(fraction[order]) < 0)
    refuse_rows(table, wrong, "the fraction falls with the radius, but it must be cumulative")

    curves = []
    for rows in np.split(order, np.flatnonzero(~goes_on) + 1):
        if len(rows) < 3 or fraction[rows[-1]] < 0.5:
            raise InputError(
                f"{path}, line {table.lines[rows[-1]]}: each energy needs three or more radii, "
                "which reach a fraction of 0.5 or more"
            )
        curves.append(Curve(float(energy[rows[0]]), radius[rows], np.minimum(fraction[rows], 1)))
    return curves


def _places(table: TextTable) -> dict[str, int]:
    width = table.values.shape[1]
    if not table.names and width in (2, 3):
        return {quantity: place for place, quantity in enumerate(list(_NAMES)[-width:])}
    found = {
        quantity: place
        for quantity, names in _NAMES.items()
        for place, name in enumerate(table.names)
        if name in names
    }
    # A column of energies under another name would be dropped, but it repeats the radii.
    if len(found) != width or not {"radius", "fraction"} <= found.keys():
        raise InputError(
            f"{table.path}: a table of encircled energy has the columns radius and fraction, and "
            "energy if it depends on that"
        )
    return found
