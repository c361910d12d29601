"""The one place that reads tables of numbers from text."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy.table.meta import YamlParseError, get_header_from_yaml
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.observation.text_lines import filled_lines

_COMMENT = re.compile(r"[#!]")
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([ed][+-]?\d+)?|[+-]?inf(inity)?", re.I)
_MISSING = {"", "nan", "-nan", "no", "na", "n/a", "null", "none", "-", "--"}
_PHRASE = r'"[^"]*"|\[[^\]]*\]|\([^)]*\)\S*'
#: In a header parted by spaces: a name, with any unit in brackets after it.
_NAME = re.compile(rf"""[^\s"\[(]+(?:\s*\[[^\]]*\]|\s*\((?:[^()]|\([^()]*\))*\))?|{_PHRASE}""")
_UNIT = re.compile(rf"{_PHRASE}|(?:[^\s(]|\([^)]*\))+")
_LOOKS_LIKE_UNITS = re.compile(r"[/^Å]|\w-[12]\b|angstrom|kev|\bnm\b", re.I)
_LABEL = re.compile(r"(.*?)\s*[\[(](.*)[\])]")


@dataclass(frozen=True)
class TextTable:
    """Numbers, with NaN where one is missing."""

    path: Path
    values: NDArray[np.float64]  #: indexed [row, column]
    lines: NDArray[np.intp]  #: the line of the file that holds each row
    names: tuple[str, ...]  #: the known columns, in lower case; empty without a header
    units: tuple[str, ...]  #: one a column; empty text where none is given


def read_text_table(path: Path, known_names: frozenset[str]) -> TextTable:
    """Read columns parted by spaces, tabs, commas or semicolons, or an ECSV file.

    The header is the last line above the numbers that has two of ``known_names``; other columns
    are not read. Units stand in brackets after the names, on the next line, or in the ECSV header.
    """
    filled = filled_lines(path)
    content = [(n, text) for n, line in filled if (text := _without_comment(line))]
    delimiter = _delimiter([text for _, text in content])
    rows = [(n, _split(text, delimiter)) for n, text in content]
    first_line = rows[_first_row(path, [cells for _, cells in rows])][0]
    preamble = [(n, line) for n, line in filled if n < first_line]
    names, units, header_end = _header(path, preamble, delimiter, known_names)
    rows = [(n, cells) for n, cells in rows if n > (header_end or first_line - 1)]
    width = len(names) or max(len(_trimmed(cells)) for _, cells in rows)
    for line, cells in rows:
        if len(cells) < width or len(_trimmed(cells)) > width:
            raise InputError(f"{path}, line {line}: {len(cells)} values, but {width} columns")
    labels = {i: name for i, name in enumerate(names) if name in known_names}
    if repeated := [name for name in labels.values() if names.count(name) > 1]:
        raise InputError(f"{path}: two columns are named {repeated[0]}")
    return TextTable(
        path=path,
        values=_numbers(path, rows, labels or {i: str(i + 1) for i in range(width)}),
        lines=np.array([n for n, _ in rows]),
        names=tuple(labels.values()),
        units=tuple(units[i] for i in labels) or ("",) * width,
    )


def _without_comment(line: str) -> str:
    """Also drops a comment that a spreadsheet has put in quotes."""
    text = _COMMENT.split(line, maxsplit=1)[0]
    return text.rstrip(" ") if text.strip(' \t"') else ""


def _delimiter(lines: list[str]) -> str | None:
    """The separator that makes rows of numbers of the most lines; None for white space."""
    sample = lines[:: max(1, len(lines) // 50)]

    def score(delimiter: str | None) -> int:
        rows = [_split(line, delimiter) for line in sample]
        return sum(_is_data(cells) for cells in rows)

    return max((";", "\t", ",", "|", None), key=score)


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [word.strip('"') for word in line.split()]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells that trailing separators leave."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _is_data(cells: list[str]) -> bool:
    """Whether a line is mostly numbers, which a title is not."""
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    words = sum(cell.lower() not in _MISSING for cell in cells) - numbers
    return len(cells) >= 2 and numbers > words


def _first_row(path: Path, rows: list[list[str]]) -> int:
    """Where the numbers start. A mistyped first row is among them, so that it is not lost."""
    start = next((i for i, cells in enumerate(rows) if _is_data(cells)), None)
    if start is None:
        raise InputError(f"{path}: no rows of two or more numbers were found")

    def resembles_data(cells: list[str]) -> bool:
        starts_with_digits = len(cells) > 1 and re.match(r"[+-]?\.?\d", cells[0])
        return bool(starts_with_digits) and len(_trimmed(cells)) == len(_trimmed(rows[start]))

    first = start
    while first and resembles_data(rows[first - 1]):
        first -= 1
    return first


def _header(
    path: Path, preamble: list[tuple[int, str]], delimiter: str | None, known_names: frozenset[str]
) -> tuple[list[str], list[str], int]:
    """The columns' names and units, and the last line of these; nothing and 0 without a header."""

    def cells(line: str, word: re.Pattern[str]) -> list[str]:
        text = _without_comment(re.sub(r"^[#! ]+", "", line))
        if delimiter and delimiter in text:
            return _trimmed(_split(text, delimiter))
        return [found.strip('"') for found in word.findall(text)]

    def holds_units(line: str) -> bool:
        if any(re.match(r"[+-]?\d[^/]*$", cell) for cell in cells(line, _UNIT)):
            return False
        return bool(_LOOKS_LIKE_UNITS.search(line) or not re.search(r"^[#!]|\d", line))

    for index in reversed(range(len(preamble))):
        end, line = preamble[index]
        labels = [(_LABEL.fullmatch(cell), cell) for cell in cells(line, _NAME)]
        names = [_column_name(parts[1] if parts else cell) for parts, cell in labels]
        units = [parts[2] if parts else "" for parts, _ in labels]
        if sum(name in known_names for name in names) < 2:
            continue
        if any("%ECSV" in text for _, text in preamble):
            by_name = _ecsv_units(path, [text for _, text in preamble])
            units = [by_name.get(name, "") for name in names]
        elif not any(units) and index + 1 < len(preamble) and holds_units(preamble[index + 1][1]):
            end, line = preamble[index + 1]
            units = [re.sub(r"^\[(.*)\]$|^-+$", r"\1", unit) for unit in cells(line, _UNIT)]
            if len(units) > len(names):
                raise InputError(
                    f"{path}, line {end}: {len(units)} units for {len(names)} columns; put each "
                    "unit in square brackets"
                )
        return names, units + [""] * (len(names) - len(units)), end
    return [], [], 0


def _column_name(label: str) -> str:
    return re.sub(r"[\s-]+", "_", label.strip().lower())


def _ecsv_units(path: Path, preamble: list[str]) -> dict[str, str]:
    comments = [line[1:] for line in preamble if re.match(r"#(?!#|\s*%ECSV)", line)]
    try:
        columns = get_header_from_yaml(comments)["datatype"]
        return {_column_name(item["name"]): item.get("unit", "").strip() for item in columns}
    except (YamlParseError, LookupError, TypeError, AttributeError):
        raise InputError(f"{path}: the ECSV header, which holds the units, is damaged") from None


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
