"""Radial profiles in text tables."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes.formats.text.column_pair import ascending_rows, read_column_pair, refuse_rows
from rgsbayes.formats.units import is_unit_of, unit_scale

_RADIUS_NAMES = frozenset({"r", "radius"})
_LEVEL_NAMES = frozenset(
    {"level", "value", "density", "ne", "n_e", "kt", "temperature", "abundance", "velocity"}
)


def read_profile(path: Path, unit: str) -> tuple[NDArray[np.float64], bool, NDArray[np.float64]]:
    """Ascending radii, whether they are in arcmin and not kpc, and the levels in ``unit``."""
    layout = "a profile has two columns, the radius and the level"
    with_gaps = read_column_pair(path, _RADIUS_NAMES, _LEVEL_NAMES, layout)
    table = ascending_rows(with_gaps, "radius")
    (radius, level), (radius_unit, level_unit) = table.values.T, table.units
    refuse_rows(with_gaps, with_gaps.values[:, 0] < radius[0], "the innermost level is missing")
    refuse_rows(table, radius <= 0, "the radii must be above 0")
    where = f"{path}, the radius column"
    angular = bool(radius_unit) and is_unit_of(radius_unit, "arcmin", where)
    radius = radius * unit_scale(radius_unit, "arcmin" if angular else "kpc", where)
    return radius, angular, level * unit_scale(level_unit, unit, str(path))
