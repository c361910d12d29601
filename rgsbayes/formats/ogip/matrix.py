"""The layout that every OGIP response matrix has (CAL/GEN/92-002)."""

import numpy as np
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.formats.fits.file import Extension, FitsFile
from rgsbayes.formats.ogip.channels import channel_numbers

_NAMES = ("MATRIX", "SPECRESP MATRIX")


def matrix_blocks(file: FitsFile) -> tuple[list[Extension], Extension]:
    """The tables MATRIX, which add up to the response, and EBOUNDS."""
    what = "a response matrix"
    blocks = [each for each in file.extensions if each.is_table and each.name in _NAMES]
    blocks = blocks or [file.table(*_NAMES, what=what)]
    for block in blocks:
        block.check_rows(limits.MAX_CHANNELS)
    bounds, rows = file.table("EBOUNDS", what=what, max_rows=limits.MAX_CHANNELS), 0
    for block in blocks:
        if (rows := rows + block.shape[0]) * bounds.shape[0] > limits.MAX_MATRIX_ELEMENTS:
            raise block.error(
                f"{rows:,} rows by {bounds.shape[0]:,} channels are more than the "
                f"limit of {limits.MAX_MATRIX_ELEMENTS:,} elements"
            )
    return blocks, bounds


def matrix_tables(file: FitsFile) -> tuple[Extension, Extension]:
    """The tables MATRIX and EBOUNDS of a matrix in one block."""
    (matrix, *others), bounds = matrix_blocks(file)
    if others:
        raise matrix.error(f"the matrix is in {1 + len(others)} blocks, but only one can be read")
    return matrix, bounds


def expanded(
    matrix: Extension, bounds: Extension, rows: NDArray, channels: NDArray
) -> NDArray[np.float32]:
    """The whole matrix, with the two tables' rows in the orders ``rows`` and ``channels``."""
    numbers, by_number = channel_numbers(bounds)
    first_channel = matrix.number(f"TLMIN{matrix.column_number('F_CHAN')}", numbers[0])
    if not 0 <= first_channel <= limits.MAX_CHANNELS:
        raise matrix.error(f"the first channel, TLMIN of F_CHAN, cannot be {first_channel:g}")
    if first_channel != numbers[0]:
        raise matrix.error(
            f"TLMIN of F_CHAN counts channels from {first_channel:g}, but EBOUNDS from "
            f"{numbers[0]:g}, so the matrix may be shifted. Correct the one that is wrong"
        )
    dense = _dense(matrix, rows, np.argsort(channels)[by_number], int(first_channel))
    if not np.isfinite(dense).all():
        raise matrix.error("the column MATRIX holds values that are not finite")
    return dense


def adjacent_edges(table: Extension, ends: NDArray, names: str) -> tuple[NDArray, NDArray[np.intp]]:
    """Ascending edges of adjacent bins with ``ends`` [2, bin], and the bins in that order."""
    lower, upper = np.sort(ends, axis=0)
    rows = np.argsort(lower)
    lower, upper = lower[rows], upper[rows]
    if np.any(upper <= lower) or np.any(np.abs(lower[1:] - upper[:-1]) > 0.05 * np.diff(lower)):
        raise table.error(f"the bins of {names} are empty, overlap or leave gaps")
    return np.append(lower, upper[-1]), rows


def _dense(table: Extension, rows: NDArray, places: NDArray, first_channel: int) -> NDArray:
    """Expand the groups of channels in which each row is stored."""
    groups = table.column("N_GRP", dtype=int)
    firsts, lengths, elements = (table.cells(name) for name in ("F_CHAN", "N_CHAN", "MATRIX"))
    dense = np.zeros((len(rows), len(places)), np.float32)
    for target, row in zip(dense, rows, strict=True):
        start = np.ravel(firsts[row])[: groups[row]].astype(int) - first_channel
        length = np.ravel(lengths[row])[: groups[row]].astype(int)
        values = np.ravel(elements[row])
        if not len(start) == len(length) == groups[row] or length.sum() > len(values):
            raise table.error(f"row {row + 1} is shorter than its N_GRP and N_CHAN say")
        if np.any((length < 0) | ((length > 0) & ((start < 0) | (start + length > len(places))))):
            raise table.error(f"F_CHAN and N_CHAN of row {row + 1} reach outside EBOUNDS")
        channels = np.repeat(start - (np.cumsum(length) - length), length) + np.arange(length.sum())
        target[places[channels]] = values[: len(channels)]
    return dense
