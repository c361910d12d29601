"""Ion fractions in CHIANTI's ``.ioneq`` format."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.formats.text.lines import filled_lines

Array = NDArray[np.float64]

#: A number with three digits in its exponent fills its field, and touches the one before it.
_TOUCHING = re.compile(r"([eE][+-]\d{2,3})(?=\d\.)")


def read_ioneq(path: Path) -> tuple[Array, dict[tuple[int, int], Array]]:
    """Ascending log₁₀(T / K), and the fractions by atomic number and ion (17 for Fe XVII).

    The file has a line of counts, one of temperatures, and one for each ion, up to a line ``-1``.
    """
    rows = []
    for number, line in filled_lines(path):
        if line.strip() == "-1":
            break
        try:
            rows.append((number, np.array(_TOUCHING.sub(r"\1 ", line).split(), dtype=float)))
        except ValueError:
            raise InputError(f"{path}, line {number}: not a row of an .ioneq file") from None
    if len(rows) < 3 or rows[0][1].size != 2:
        raise InputError(
            f"{path}: not an .ioneq file, which starts with two counts and a row of log T"
        )
    (_, (count, _)), (number, log_kelvin), *ions = rows
    if log_kelvin.size != count or count < 2 or not np.all(np.diff(log_kelvin) > 0):
        raise InputError(f"{path}, line {number}: expected {count:g} ascending values of log T")
    table = {}
    for number, row in ions:
        if row.size != count + 2 or not np.all(np.isfinite(row) & (row >= 0)) or row[2:].max() > 1:
            raise InputError(
                f"{path}, line {number}: expected an element, an ion and {count:g} fractions "
                "between 0 and 1"
            )
        if (ion := (int(row[0]), int(row[1]))) in table:
            raise InputError(f"{path}, line {number}: this ion is given twice")
        table[ion] = row[2:]
    return log_kelvin, table
