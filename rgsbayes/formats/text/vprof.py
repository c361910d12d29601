"""Broadening profiles, as SPEX's rgsvprof writes them."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.formats.text.column_pair import ascending_rows, read_column_pair, refuse_rows
from rgsbayes.formats.units import unit_scale

_OFFSET_NAMES = frozenset({"offset", "offset_aa", "wavelength", "lambda", "delta_lambda", "shift"})
_FRACTION_NAMES = frozenset({"cumulative", "fraction", "cumulative_fraction", "cdf"})
#: How far from 0 and 1 the ends may be. Beyond that, a part of the profile is missing.
_END_TOLERANCE = 0.02


def read_vprof(path: Path) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Ascending first-order offsets in Å, and the fraction of the light below each.

    The fraction runs from exactly 0 to exactly 1. It is interpolated across rows with NaN.
    """
    path = Path(path)
    layout = "a vprof has two columns, the offset in Å and the cumulative fraction"
    table = ascending_rows(read_column_pair(path, _OFFSET_NAMES, _FRACTION_NAMES, layout), "offset")
    offset, cumulative = table.values.T
    offset_aa = offset * unit_scale(table.units[0], "Angstrom", f"{path}, the offset column")
    falls = np.diff(cumulative, prepend=-np.inf) < 0
    refuse_rows(table, falls, "the cumulative fraction falls as the offset grows")
    if max(abs(cumulative[0]), abs(cumulative[-1] - 1)) > _END_TOLERANCE:
        raise InputError(
            f"{path}: the cumulative fraction runs from {cumulative[0]:g} to {cumulative[-1]:g}, "
            "not from 0 to 1; is the file complete?"
        )
    return offset_aa, (cumulative - cumulative[0]) / (cumulative[-1] - cumulative[0])
