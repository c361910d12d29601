"""A result's estimates as tables for programs and for papers."""

import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy import units
from astropy.table import Table

from rgsbayes.results.store.status import FORMAT
from rgsbayes.results.summary.estimate import Estimate, estimate, two_digits
from rgsbayes.results.summary.modes import one_for_each_mode

Rows = Mapping[str, Mapping[str, Any]]

_ERRORS = ("sd_statistical", "sd_total", "shift")
PARAMETER_COLUMNS = (
    "median",
    "lower",
    "upper",
    "sd",
    "best",
    "upper_limit",
    "r_hat",
    "ess",
    *_ERRORS,
    "ess_tail",
    "modes",
)
DERIVED_COLUMNS = (
    "median",
    "lower",
    "upper",
    "lower_95",
    "upper_95",
    "upper_limit",
    "sd",
    *_ERRORS,
    "modes",
)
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
    rows = {
        name: {**row, "sd_statistical": _errors(row)[0], "modes": len(row.get("by_mode", [row]))}
        for name, row in rows.items()
    }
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
    has_budget = any(row.get("budget") for row in rows.values())
    headings = ["Quantity", "Value", "Unit"]
    if has_budget:
        headings += [r"$\sigma_\mathrm{stat}$", r"$\sigma_\mathrm{total}$"]
    body = []
    for name, row in one_for_each_mode(rows).items():
        cells = [_text(name), f"${_math(estimate(row))}$", _unit(row["unit"])]
        if has_budget:
            cells += [
                "" if each is None else f"${_math(two_digits(each))}$" for each in _errors(row)
            ]
        body.append(" & ".join(cells) + r" \\[3pt]")
    lines = [
        f"% Medians with 68% intervals, or 95% upper limits. Status: {status}.",
        rf"\begin{{tabular}}{{{'l' * len(headings)}}}",
        *(r"\hline", " & ".join(headings) + r" \\", r"\hline"),
        *body,
        *(r"\hline", r"\end{tabular}", ""),
    ]
    return "\n".join(lines).encode()


def _errors(row: Mapping[str, Any]) -> tuple[float | None, float | None]:
    """Statistical and total, if the result has a budget."""
    return row.get("budget", {}).get("statistical"), row.get("sd_total")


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
