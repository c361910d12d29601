"""The names and units of the columns of a text table."""

import re
from pathlib import Path
from typing import NamedTuple

from astropy.table.meta import YamlParseError, get_header_from_yaml

from rgsbayes.errors import InputError
from rgsbayes.formats.text.cells import split_line, trimmed, without_comment

_PHRASE = r'"[^"]*"|\[[^\]]*\]|\([^)]*\)\S*'
#: In a header parted by spaces: a name, with any unit in brackets after it.
_NAME = re.compile(rf"""[^\s"\[(]+(?:\s*\[[^\]]*\]|\s*\((?:[^()]|\([^()]*\))*\))?|{_PHRASE}""")
_UNIT = re.compile(rf"{_PHRASE}|(?:[^\s(]|\([^)]*\))+")
_UNIT_WORD = re.compile(
    r"(?<![a-z])(arc(sec|min)\w*|deg|[km]?pc|[nck]m|ks|kev|angstroms?)(?![a-z])|[Å′″]", re.I
)
_LOOKS_LIKE_UNITS = re.compile(rf"[/^]|\w-[123]\b|{_UNIT_WORD.pattern}", re.I)
_LABEL = re.compile(r"(.*?)\s*[\[(](.*)[\])]")


class Header(NamedTuple):
    """Every column's name and unit, and the last line of these."""

    names: list[str]
    units: list[str]
    end: int


def find_header(
    path: Path,
    preamble: list[tuple[int, str]],
    delimiter: str | None,
    known_names: frozenset[str],
    width: int,
) -> Header | None:
    """The line above the numbers with most known names, the last if there are several.

    It needs two. In a table of two columns, one is enough, and so is a unit. A comment must also
    have a name for each of the ``width`` columns.
    """
    best, most = None, -1
    for index, (line, text) in enumerate(preamble):
        labels = [(_LABEL.fullmatch(cell), cell) for cell in _cells(text, _NAME, delimiter)]
        names = [_column_name(parts[1] if parts else cell) for parts, cell in labels]
        units = [parts[2] if parts else "" for parts, _ in labels]
        known = sum(name in known_names for name in names)
        is_named = known > 0 and "profile" not in names  # "Temperature profile" is a title
        is_pair = len(names) == width == 2 and (is_named or bool(_LOOKS_LIKE_UNITS.search(text)))
        fits = len(names) == width or text[0] not in "#!"
        if (is_pair or (known >= 2 and fits)) and known >= max(most, bool(best)):
            best, most = (index, Header(names, units, line)), known
    if best is None:
        return None
    index, header = best
    for name in header.names:
        if most < 2 and name not in known_names and _UNIT_WORD.search(name):
            raise InputError(
                f"{path}, line {header.end}: the column {name!r} may state a unit. Write the unit "
                "in square brackets after the name, as in 'radius [arcsec]'"
            )
    if any("%ECSV" in text for _, text in preamble):
        by_name = _ecsv_units(path, [text for _, text in preamble])
        return header._replace(units=[by_name.get(name, "") for name in header.names])
    below = preamble[index + 1 : index + 2]
    if any(header.units) or not below or not _holds_units(below[0][1], delimiter):
        return header
    return _with_units(path, header, *below[0], delimiter)


def _cells(line: str, word: re.Pattern[str], delimiter: str | None) -> list[str]:
    text = without_comment(re.sub(r"^[#! ]+", "", line))
    if delimiter and delimiter in text:
        return trimmed(split_line(text, delimiter))
    return [found.strip('"') for found in word.findall(text)]


def _holds_units(line: str, delimiter: str | None) -> bool:
    if any(re.match(r"[+-]?\d[^/]*$", cell) for cell in _cells(line, _UNIT, delimiter)):
        return False
    return bool(_LOOKS_LIKE_UNITS.search(line) or not re.search(r"^[#!]|\d", line))


def _with_units(path: Path, header: Header, line: int, text: str, delimiter: str | None) -> Header:
    units = [re.sub(r"^\[(.*)\]$|^-+$", r"\1", unit) for unit in _cells(text, _UNIT, delimiter)]
    if (spare := len(header.names) - len(units)) < 0:
        raise InputError(
            f"{path}, line {line}: {len(units)} units for {len(header.names)} columns; put each "
            "unit in square brackets"
        )
    return Header(header.names, units + [""] * spare, line)


def _column_name(label: str) -> str:
    return re.sub(r"[\s-]+", "_", label.strip().lower())


def _ecsv_units(path: Path, preamble: list[str]) -> dict[str, str]:
    comments = [line[1:] for line in preamble if re.match(r"#(?!#|\s*%ECSV)", line)]
    try:
        columns = get_header_from_yaml(comments)["datatype"]
        return {_column_name(item["name"]): item.get("unit", "").strip() for item in columns}
    except (YamlParseError, LookupError, TypeError, AttributeError):
        raise InputError(f"{path}: the ECSV header, which holds the units, is damaged") from None
