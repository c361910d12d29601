"""A prior as a table of values and densities."""

from pathlib import Path

import numpy as np

from rgsbayes.formats.text.column_pair import ascending_rows, read_column_pair, refuse_rows

_VALUE_NAMES = frozenset({"value", "x"})
_DENSITY_NAMES = frozenset({"density", "pdf", "probability", "p"})


def read_prior(path: Path) -> tuple[list[float], str, list[float]]:
    """Ascending values, their unit if it is stated, and the densities."""
    layout = "a prior has two columns, the value and the density"
    written = read_column_pair(path, _VALUE_NAMES, _DENSITY_NAMES, layout)
    no_value, no_density = np.isnan(written.values).T
    refuse_rows(written, no_value != no_density, "a row needs both a value and a density")
    table = ascending_rows(written, "value")
    places, densities = table.values.T
    refuse_rows(table, densities < 0, "the density is negative")
    return places.tolist(), table.units[0], densities.tolist()
