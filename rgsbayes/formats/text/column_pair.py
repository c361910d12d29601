"""Text tables of two columns, which need no header."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.formats.text.table import TextTable, read_text_table


def read_column_pair(
    path: Path, first_names: frozenset[str], second_names: frozenset[str], layout: str
) -> TextTable:
    """Two columns, put in this order if their names tell. ``layout`` describes them to a user."""
    table = read_text_table(path, first_names | second_names)
    if table.values.shape[1] != 2:
        raise InputError(f"{path}: {layout}, not {table.values.shape[1]}")
    left, right = table.names or ("", "")
    is_swapped = left in second_names or right in first_names
    if is_swapped and (left in first_names or right in second_names):
        raise InputError(f"{path}: {layout}, but '{left}' and '{right}' name the same quantity")
    if not is_swapped:
        return table
    if not (left in second_names and right in first_names) and not any(table.units):
        raise InputError(
            f"{path}: '{left} {right}' may be a title, or name the columns in reverse order. "
            f"Name the first quantity one of: {', '.join(sorted(first_names))}; and the second "
            f"one of: {', '.join(sorted(second_names))}"
        )
    values = table.values[:, ::-1]
    return replace(table, values=values, names=(right, left), units=table.units[::-1])


def ascending_rows(table: TextTable, place: str) -> TextTable:
    """Without the gaps, which lack a value, and in the order of the first column, the ``place``."""
    no_place, no_value = np.isnan(table.values).T
    refuse_rows(table, no_place & ~no_value, "it has a value, but its place is missing")
    refuse_rows(table, np.isinf(table.values).sum(axis=1) > 0, "a number is infinite")
    rows = np.flatnonzero(~no_value)
    rows = rows[np.argsort(table.values[rows, 0], kind="stable")]
    if len(rows) < 2:
        raise InputError(f"{table.path}: two or more rows of two numbers are needed")
    table = replace(table, values=table.values[rows], lines=table.lines[rows])
    repeats = np.diff(table.values[:, 0], prepend=-np.inf) == 0
    refuse_rows(table, repeats, f"the {place} is given twice")
    return table


def refuse_rows(table: TextTable, wrong: NDArray[np.bool_], cause: str) -> None:
    """Name the line of the first row that is wrong, if any is."""
    if wrong.any():
        raise InputError(f"{table.path}, line {table.lines[wrong.argmax()]}: {cause}")
