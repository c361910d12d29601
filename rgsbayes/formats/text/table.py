"""The one place that reads tables of numbers from text."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.errors import InputError
from rgsbayes.formats.text.cells import split_line, trimmed, without_comment
from rgsbayes.formats.text.header import find_header
from rgsbayes.formats.text.lines import filled_lines

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([ed][+-]?\d+)?|[+-]?inf(inity)?", re.I)
#: A row with decimal commas has two for each column.
_SEPARATOR = re.compile(r"[\s,;|]+")
_MISSING = {"", "nan", "-nan", "no", "na", "n/a", "null", "none", "-", "--"}


@dataclass(frozen=True)
class TextTable:
    """Numbers, with NaN where one is missing."""

    path: Path
    values: NDArray[np.float64]  #: indexed [row, column]
    lines: NDArray[np.intp]  #: the line of the file that holds each row
    names: tuple[str, ...]  #: of the columns that are read, in lower case; empty without a header
    units: tuple[str, ...]  #: one a column; empty text where none is given
    preamble: tuple[str, ...] = ()  #: the lines above the numbers


def read_text_table(path: Path, known_names: frozenset[str]) -> TextTable:
    """Read columns parted by spaces, tabs, commas or semicolons, or an ECSV file.

    Of the columns that a header names, only those in ``known_names`` are read, unless there are
    just two. Units stand in brackets after the names, on the next line, or in the ECSV header.
    """
    filled = filled_lines(path)
    content = [(n, text) for n, line in filled if (text := without_comment(line))]
    for line, text in content:
        if (
            len(text) > limits.MAX_COLUMNS
            and len(_SEPARATOR.findall(text)) > 2 * limits.MAX_COLUMNS
        ):
            raise InputError(
                f"{path}, line {line}: more than the limit of {limits.MAX_COLUMNS} columns"
            )
    delimiter = _delimiter([text for _, text in content])
    rows = [(n, split_line(text, delimiter)) for n, text in content]
    first = _first_row(path, [cells for _, cells in rows])
    first_line, width = rows[first][0], max(len(trimmed(cells)) for _, cells in rows[first:])
    preamble = [(n, line) for n, line in filled if n < first_line]
    header = find_header(path, preamble, delimiter, known_names, width)
    names, units, header_end = header or ([], [], first_line - 1)
    rows, width = [(n, cells) for n, cells in rows if n > header_end], len(names) or width
    for line, cells in rows:
        if len(cells) < width or len(trimmed(cells)) > width:
            raise InputError(f"{path}, line {line}: {len(cells)} values, but {width} columns")
    labels = {i: name for i, name in enumerate(names) if name in known_names or width == 2}
    if repeated := [name for name in labels.values() if names.count(name) > 1]:
        raise InputError(f"{path}: two columns are named {repeated[0]}")
    return TextTable(
        path=path,
        values=_numbers(path, rows, labels or {i: str(i + 1) for i in range(width)}),
        lines=np.array([n for n, _ in rows]),
        names=tuple(labels.values()),
        units=tuple(units[i] for i in labels) or ("",) * width,
        preamble=tuple(line for _, line in preamble),
    )


def _delimiter(lines: list[str]) -> str | None:
    """The separator that makes rows of numbers of the most lines; None for white space."""
    sample = lines[:: max(1, len(lines) // 50)]

    def score(delimiter: str | None) -> int:
        rows = [split_line(line, delimiter) for line in sample]
        return sum(_is_data(cells) for cells in rows)

    return max((";", "\t", ",", "|", None), key=score)


def _is_data(cells: list[str]) -> bool:
    """Whether a line starts with two numbers or is mostly numbers, which a title is not."""
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    words = sum(cell.lower() not in _MISSING for cell in cells) - numbers
    leads = all(map(_NUMBER.fullmatch, cells[:2]))
    return len(cells) >= 2 and (numbers > words or leads)


def _first_row(path: Path, rows: list[list[str]]) -> int:
    """Where the numbers start. A mistyped first row is among them, so that it is not lost."""
    start = next((i for i, cells in enumerate(rows) if _is_data(cells)), None)
    if start is None:
        raise InputError(f"{path}: no rows of two or more numbers were found")

    def resembles_data(cells: list[str]) -> bool:
        starts_with_digits = len(cells) > 1 and re.match(r"\W{0,2}\d", cells[0])
        return bool(starts_with_digits) and len(trimmed(cells)) == len(trimmed(rows[start]))

    first = start
    while first and resembles_data(rows[first - 1]):
        first -= 1
    return first


def _numbers(
    path: Path, rows: list[tuple[int, list[str]]], labels: dict[int, str]
) -> NDArray[np.float64]:
    """The columns whose places and names are in ``labels``."""
    has_points = any("." in cells[i] for _, cells in rows for i in labels)

    def number(cell: str, line: int, label: str) -> float:
        if cell.lower() in _MISSING:
            return np.nan
        if not _NUMBER.fullmatch(cell):
            cause = f"{cell[:40]!r} is not a number"
        elif "," in cell and has_points:
            cause = (
                f"the comma in {cell!r} is ambiguous, as other numbers have a decimal point; "
                "use one decimal mark and no thousands separator"
            )
        else:
            return float(cell.lower().replace(",", ".").replace("d", "e"))
        raise InputError(f"{path}, line {line}, column {label}: {cause}")

    return np.array(
        [[number(cells[i], line, label) for i, label in labels.items()] for line, cells in rows]
    )
