"""Table models for XSPEC (OGIP Memo 92-009): additive, multiplicative and exponential."""

import math
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.formats.fits.file import Extension, open_fits
from rgsbayes.source.formulas.table import Table, TableParameter

_WHAT = "a table model"
#: A smaller table is read whole.
_SMALL_BYTES = 32 * 2**20
#: An evaluation sums 2 to this power spectra.
_MOST_INTERPOLATED = 12

#: Given a table's parameters, the least and the greatest value that each can take.
Reach = Callable[[list[TableParameter]], list[tuple[float, float]]]


def read_table_model(path: Path, reach: Reach) -> Table:
    """Of a large table, only the spectra within ``reach`` are read."""
    with open_fits(path) as file:
        described, rows = (file.table(name, what=_WHAT) for name in ("PARAMETERS", "SPECTRA"))
        parameters, edges_kev = _parameters(described), _edges(file.table("ENERGIES", what=_WHAT))
        if rows.keyword("ADDMODEL") is None:
            raise rows.error("ADDMODEL, which says whether the model is additive, is missing")
        if rows.number("NXFLTEXP", 0) > 1:
            raise rows.error("it has spectra for several kinds of data (NXFLTEXP), not for one")
        axes = [each for each in parameters if each.nodes.size]
        places, ends = _places(rows, axes), reach(parameters)
        if math.prod(rows.shape) > _SMALL_BYTES:
            needed = [_nodes_for(each.nodes, *own) for each, own in zip(axes, ends, strict=False)]
            places = places[tuple(needed)]
            for index, own in enumerate(needed):
                parameters[index] = axes[index]._replace(nodes=axes[index].nodes[own])
        names = ["INTPSPEC", *(f"ADDSP{n + 1:03d}" for n in range(len(parameters) - len(axes)))]
        return Table(
            path.name,
            rows.flag("ADDMODEL"),
            tuple(parameters),
            edges_kev,
            _spectra(rows, names, places, len(edges_kev) - 1),
            (rows.number("LOELIMIT", 1), rows.number("HIELIMIT", 1)),
        )


def _parameters(table: Extension) -> list[TableParameter]:
    interpolated, additional = int(table.number("NINTPARM")), int(table.number("NADDPARM", 0))
    if not 0 < interpolated <= _MOST_INTERPOLATED or interpolated + additional != table.shape[0]:
        raise table.error(
            f"NINTPARM must be from 1 to {_MOST_INTERPOLATED}, and with NADDPARM count its rows"
        )
    numbers = (table.column(name) for name in ("INITIAL", "MINIMUM", "MAXIMUM", "METHOD"))
    rows = zip(table.cells("NAME"), *numbers, table.column("NUMBVALS", dtype=int), strict=True)
    parameters = []
    for row, (written, initial, least, most, method, count) in enumerate(rows):
        name, nodes = re.sub(r"[./\\=]", "_", str(written).strip()), np.empty(0)
        if row < interpolated:
            nodes = np.array(table.cells("VALUE")[row], float).ravel()[:count]
            if not (0 < count == len(nodes) and np.all(np.diff(nodes, prepend=-np.inf) > 0)):
                raise table.error(f"{name} needs as many ascending values as NUMBVALS says")
        parameters.append(TableParameter(name, initial, (least, most), nodes, method == 1))
    if len({each.name for each in parameters}) < len(parameters):
        raise table.error("two parameters have the same name")
    return parameters


def _edges(table: Extension) -> NDArray[np.float64]:
    lower, upper = table.column("ENERG_LO", "keV"), table.column("ENERG_HI", "keV")
    edges = np.append(lower, upper[-1:])
    is_ascending = len(lower) and np.isfinite(edges).all() and np.all(np.diff(edges) > 0)
    if not (is_ascending and np.allclose(lower[1:], upper[:-1], rtol=1e-4, atol=0)):
        raise table.error("the energies must ascend, and leave no gaps")
    return edges


def _places(rows: Extension, axes: list[TableParameter]) -> NDArray[np.intp]:
    """The row for each node of the grid, by PARAMVAL: not every writer keeps the standard order."""
    shape, stated = [len(each.nodes) for each in axes], np.array(rows.cells("PARAMVAL"), float)
    if math.prod(shape) != len(stated) or stated.size != len(stated) * len(axes):
        raise rows.error(f"it needs a row for each of the grid's {math.prod(shape):,} points")
    nearest = [
        np.searchsorted((each.nodes[1:] + each.nodes[:-1]) / 2, column)
        for each, column in zip(axes, stated.reshape(len(stated), -1).T, strict=True)
    ]
    places = np.full(shape, -1)
    places[tuple(nearest)] = np.arange(len(stated))
    if places.min() < 0:
        raise rows.error("the column PARAMVAL does not list each point of the grid once")
    return places


def _nodes_for(nodes: NDArray, least: float, most: float) -> slice:
    first = int(np.clip(nodes.searchsorted(least, side="right") - 1, 0, len(nodes) - 1))
    return slice(first, max(int(nodes.searchsorted(most)), first) + 1)


def _spectra(rows: Extension, names: list[str], places: NDArray, bins: int) -> NDArray[np.float32]:
    if (size := 4 * places.size * len(names) * bins) > limits.MAX_TABLE_MODEL_BYTES:
        raise rows.error(
            f"the priors reach {size / 2**20:,.0f} MiB of spectra, and the limit is "
            f"{limits.MAX_TABLE_MODEL_BYTES / 2**20:,.0f}. Narrow them, or fix a parameter"
        )
    spectra = np.empty((*places.shape, len(names), bins), np.float32)
    for term, name in enumerate(names):
        cells = rows.cells(name)
        for node, row in np.ndenumerate(places):
            if np.size(cells[row]) != bins:
                raise rows.error(f"the column {name} needs a number for each of {bins} energies")
            spectra[node][term] = cells[row]
    if not np.isfinite(spectra).all():
        raise rows.error("its spectra hold numbers that are not finite")
    return spectra
