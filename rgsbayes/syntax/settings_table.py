"""A table whose columns are keys of a run file, and whose cells are their values."""

import csv
import re
from pathlib import Path

from rgsbayes.errors import InputError
from rgsbayes.formats.encoding import decode
from rgsbayes.syntax.python_values import as_written, rows_of
from rgsbayes.syntax.text import Origin, Text
from rgsbayes.syntax.yaml_file import parse_yaml, read_limited

_EMPTY = ("", "-", "--")
#: A word, of which any part may be in quotes or in brackets.
_WORD = re.compile(r"""(?:"[^"]*"|\[[^\]]*\]|\{.*?\}(?=\s|$)|\S)+""")


def read_settings_table(path: Path) -> list[dict[str, object]]:
    """A mapping for each row, without its empty cells. Paths in it start from the table's folder.

    It is ECSV, or has a line of names, and cells parted by tabs, semicolons, commas or spaces.
    """
    text = decode(read_limited(path))
    if "\0" in text:
        raise InputError(f"{path}: not a text table; save it as CSV or ECSV")
    if any("\ufffd" in line and not _is_comment(line) for line in text.splitlines()):
        raise InputError(f"{path}: holds a character in an unknown encoding. Save it as UTF-8")
    rows = _ecsv_rows(path, text) if text.startswith("# %ECSV") else _plain_rows(path, text)
    if not rows:
        raise InputError(f"{path}: the table needs a line of keys, and a row for each data set")
    return [
        {key: _value(cell) for key, cell in row.items() if str(cell) not in _EMPTY} for row in rows
    ]


def _ecsv_rows(path: Path, text: str) -> list:
    from astropy.table import Table

    try:
        table = Table.read(text.splitlines(), format="ascii.ecsv")
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: not a valid ECSV file: {error}") from None
    return [
        as_written(row, Origin(f"{path}, row {number}", path.parent))
        for number, row in enumerate(rows_of(table), 1)
    ]


def _plain_rows(path: Path, text: str) -> list[dict[str, object]]:
    lines = [
        (number, line)
        for number, line in enumerate(text.rstrip("\x1a").splitlines(), 1)
        if line.strip(" \t,;") and not _is_comment(line)
    ]
    if not lines:
        return []
    delimiter = next((each for each in "\t;," if each in lines[0][1].strip(" ")), None)
    names, rows = _cells(lines[0][1], delimiter), []
    if repeated := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{path}: two columns are named '{repeated[0]}'")
    if not any(name.lower() in ("file", "kind", "exposure", "name") for name in names):
        raise InputError(
            f"{path}, line {lines[0][0]}: the first line must name the columns, such as 'file', "
            "with no '#' in front"
        )
    for number, line in lines[1:]:
        origin, cells = Origin(str(path), path.parent, number), _cells(line, delimiter)
        unnamed = [cell for i, cell in enumerate(cells) if cell and not any(names[i : i + 1])]
        # Between spaces, there is no telling which cell is missing.
        if unnamed or (delimiter is None and len(cells) < len(names)):
            raise InputError(
                f"{origin}: {len(cells)} values, but {sum(map(bool, names))} named columns. Write "
                "'-' in an empty cell, and put quotes around one that holds a separator"
            )
        pairs = zip(names, cells, strict=False)
        rows.append({Text.at(name, origin): Text.at(cell, origin) for name, cell in pairs})
    return rows  # type: ignore[return-value]


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [word.strip('"') for word in _WORD.findall(line)]
    reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(reader)]


def _value(cell: object) -> object:
    """Lists and mappings are written as in YAML."""
    is_nested = isinstance(cell, Text) and cell[0] + cell[-1] in ("[]", "{}")
    return parse_yaml(cell, cell.origin) if isinstance(cell, Text) and is_nested else cell
