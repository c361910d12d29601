"""A result's estimates as tables for programs and for papers."""

import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy import units
from astropy.table import Table

from rgsbayes.results.store.status import FORMAT
from rgsbayes.results.summary.estimate import Estimate, estimate

Rows = Mapping[str, Mapping[str, Any]]

PARAMETER_COLUMNS = ("median", "lower", "upper", "sd", "best", "upper_limit", "r_hat", "ess")
DERIVED_COLUMNS = ("median", "lower", "upper", "lower_95", "upper_95", "upper_limit")
_LATEX = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, these two would be read as its options
    "*": "{*}",
}


def table_from(rows: Rows, columns: tuple[str, ...]) -> Table:
    """A row for each name. A number that is absent, such as most upper limits, is NaN."""
    numbers = {key: np.array([row.get(key) for row in rows.values()], float) for key in columns}
    labels = {"name": list(rows), "unit": [row["unit"] for row in rows.values()]}
    return Table({key: np.array(text, str) for key, text in labels.items()} | numbers)


def ecsv_bytes(table: Table) -> bytes:
    text = io.StringIO()
    table.write(text, format="ascii.ecsv")
    return text.getvalue().encode()


def to_ecsv(table: Table, status: str) -> bytes:
    """A table of a result, with its format and status."""
    return ecsv_bytes(Table(table, meta={"format": FORMAT, "status": status}))


def to_latex(rows: Rows, status: str) -> bytes:
    """A ``tabular`` that needs no package."""
    body = [
        rf"{_text(name)} & ${_math(estimate(row))}$ & {_unit(row['unit'])} \\[3pt]"
        for name, row in rows.items()
    ]
    lines = [
        f"% Medians with 68% intervals, or 95% upper limits. Status: {status}.",
        *(r"\begin{tabular}{lll}", r"\hline", r"Quantity & Value & Unit \\", r"\hline"),
        *body,
        *(r"\hline", r"\end{tabular}", ""),
    ]
    return "\n".join(lines).encode()


def _text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def _math(value: Estimate) -> str:
    power = rf" \times 10^{{{value.exponent}}}" if value.exponent else ""
    if value.is_limit:
        return f"< {value.value}{power}"
    if not value.plus:
        return f"{value.value}{power}"
    number = f"{value.value}^{{+{value.plus}}}_{{-{value.minus}}}"
    return f"({number}){power}" if power else number


def _unit(unit: str) -> str:
    parsed = units.Unit(unit, parse_strict="silent")
    if not unit or isinstance(parsed, units.UnrecognizedUnit):
        return _text(unit)
    return re.sub(r"\\mathring\{A\}", r"\\mbox{\\AA}", parsed.to_string("latex_inline"))
