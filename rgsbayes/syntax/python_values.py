"""What a script gives in place of a YAML file."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.units import Quantity

from rgsbayes.syntax.text import Origin, Text


def as_written(value: object, origin: Origin) -> object:
    """A private copy, made of the containers that YAML gives.

    Text that has no origin gets this one, so a relative path keeps its meaning if the working
    folder changes.
    """
    if isinstance(value, Mapping):
        return {_text(key, origin): as_written(item, origin) for key, item in value.items()}
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return [as_written(item, origin) for item in value]
    if isinstance(value, str | os.PathLike):
        return _text(value, origin)
    if hasattr(value, "colnames"):  # Astropy's tables and coordinates are slow to import.
        return as_written(rows_of(value), origin)
    if hasattr(value, "icrs"):
        return [value.icrs.ra.degree.tolist(), value.icrs.dec.degree.tolist()]
    return value.item() if isinstance(value, np.bool_) else value


def rows_of(table: Any) -> list[dict[str, object]]:
    """An Astropy table's rows, with their units and without their masked cells."""
    from astropy.table import Table

    table = Table(table)
    table.convert_bytestring_to_unicode()
    return [
        {
            name: Quantity(row[name], table[name].unit) if table[name].unit else row[name]
            for name in table.colnames
            if not np.ma.is_masked(row[name])
        }
        for row in table
    ]


def _text(value: object, origin: Origin) -> Text:
    if isinstance(value, Text):
        return value
    return Text.at(os.fsdecode(value) if isinstance(value, os.PathLike) else str(value), origin)
