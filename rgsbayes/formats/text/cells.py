"""The cells of one line of a text table."""

import csv
import re

_COMMENT = re.compile(r"[#!]")


def without_comment(line: str) -> str:
    """Also drops a comment that a spreadsheet has put in quotes."""
    text = _COMMENT.split(line, maxsplit=1)[0]
    return text.rstrip(" ") if text.strip(' \t"') else ""


def split_line(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [word.strip('"') for word in line.split()]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells that trailing separators leave."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
