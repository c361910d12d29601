"""The layout that every OGIP response matrix has (CAL/GEN/92-002)."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes import limits
from rgsbayes.formats.fits.file import Extension, FitsFile
from rgsbayes.formats.ogip.channels import channel_numbers

MATRIX_NAMES = ("MATRIX", "SPECRESP MATRIX")
_ELEMENTS_AT_ONCE = 1 << 20


def matrix_tables(file: FitsFile) -> tuple[list[Extension], Extension]:
    """The tables MATRIX, which add up to the response, and EBOUNDS."""
    blocks, (bounds, *copies) = _every(file, *MATRIX_NAMES), _every(file, "EBOUNDS")
    for copy in copies:  # Some tasks write one after each block.
        names = ("CHANNEL", "E_MIN", "E_MAX")
        if not all(np.array_equal(copy.column(name), bounds.column(name)) for name in names):
            raise copy.error("its blocks have different channels, so they cannot be added")
    return blocks, bounds


def _every(file: FitsFile, *names: str) -> list[Extension]:
    """One or more."""
    found = [each for each in file.extensions if each.is_table and each.name in names]
    for table in found:
        table.check_rows(limits.MAX_CHANNELS)
    return found or [file.table(*names, what="a response matrix")]


def adjacent_edges(table: Extension, ends: NDArray, names: str) -> tuple[NDArray, NDArray[np.intp]]:
    """Ascending edges of adjacent bins with ``ends`` [2, bin], and the bins in that order."""
    lower, upper = np.sort(ends, axis=0)
    rows = np.argsort(lower)
    lower, upper = lower[rows], upper[rows]
    if np.any(upper <= lower) or np.any(np.abs(lower[1:] - upper[:-1]) > 0.05 * np.diff(lower)):
        raise table.error(f"the bins of {names} are empty, overlap or leave gaps")
    return np.append(lower, upper[-1]), rows


def stored_rows(matrix: Extension, bounds: Extension, rows: NDArray) -> Iterator[sparse.csr_array]:
    """These rows as [row, channel by ascending number], some at a time to spare memory."""
    first_channel, count = _first_channel(matrix, bounds), bounds.shape[0]
    groups = matrix.column("N_GRP", dtype=int)[rows]
    if groups.min() < 0:
        raise matrix.error("the column N_GRP holds negative numbers")
    starts, lengths = (
        _leading(matrix, name, rows, groups).astype(np.int64) for name in ("F_CHAN", "N_CHAN")
    )
    starts -= first_channel
    first_group = np.append(0, np.cumsum(groups))
    if (wrong := (lengths < 0) | (lengths > 0) & ((starts < 0) | (starts + lengths > count))).any():
        row = rows[first_group.searchsorted(wrong.argmax(), "right") - 1]
        raise matrix.error(f"F_CHAN and N_CHAN of row {row + 1} reach outside EBOUNDS")

    before = np.append(0, np.cumsum(lengths))
    pointers = before[first_group]
    firsts = np.unique(pointers[:-1] // _ELEMENTS_AT_ONCE, return_index=True)[1]
    for first, end in pairwise([*firsts, len(rows)]):
        own, own_groups = pointers[first : end + 1], slice(first_group[first], first_group[end])
        values = _leading(matrix, "MATRIX", rows[first:end], np.diff(own)).astype(np.float32)
        if not np.isfinite(values).all():
            raise matrix.error("the column MATRIX holds values that are not finite")
        channels = np.repeat(starts[own_groups] - before[own_groups], lengths[own_groups])
        channels += np.arange(own[0], own[-1])
        parts = values, channels.astype(np.int32), (own - own[0]).astype(np.int32)
        yield sparse.csr_array(parts, shape=(end - first, count))


def _first_channel(matrix: Extension, bounds: Extension) -> int:
    listed = channel_numbers(bounds)[0][0]
    stated = matrix.number(f"TLMIN{matrix.column_number('F_CHAN')}", listed)
    if not 0 <= stated <= limits.MAX_CHANNELS:
        raise matrix.error(f"the first channel, TLMIN of F_CHAN, cannot be {stated:g}")
    if stated != listed:
        raise matrix.error(
            f"TLMIN of F_CHAN counts channels from {stated:g}, but EBOUNDS from "
            f"{listed:g}, so the matrix may be shifted. Correct the one that is wrong"
        )
    return int(stated)


def _leading(table: Extension, column: str, rows: NDArray, counts: NDArray) -> NDArray:
    """The first so many numbers of each of these rows, end to end. The rest is padding."""
    cells, parts = table.cells(column), []
    for row, count in zip(rows.tolist(), counts.tolist(), strict=True):
        parts.append(np.ravel(cells[row])[:count])
        if len(parts[-1]) < count:
            raise table.error(f"row {row + 1} is shorter than its N_GRP and N_CHAN say")
    return np.concatenate(parts)
