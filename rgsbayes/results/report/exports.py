"""A result's estimates as tables for programs and for papers."""

import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy import units
from astropy.table import Table

from rgsbayes.formats.typeset import Label
from rgsbayes.results.store.status import FORMAT
from rgsbayes.results.summary.estimate import Estimate, doubt_of, estimate, footnotes, two_digits
from rgsbayes.results.summary.modes import one_for_each_mode
from rgsbayes.results.summary.symbols import check_labels, derived_symbols, symbols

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
FIT_COLUMNS = ("best", "sd", *_ERRORS)


def table_from(rows: Rows, columns: tuple[str, ...]) -> Table:
    """A row for each name. A number that is absent, such as most upper limits, is NaN."""
    rows = {
        name: {**row, "sd_statistical": _errors(row)[0], "modes": len(row.get("by_mode", [row]))}
        for name, row in rows.items()
    }
    numbers = {key: np.array([row.get(key) for row in rows.values()], float) for key in columns}
    labels = {"name": list(rows), "unit": [row["unit"] for row in rows.values()]}
    table = Table({key: np.array(text, str) for key, text in labels.items()} | numbers)
    if any("set_by" in row for row in rows.values()):  # of free-form gas
        table["data_error"] = np.array([row.get("data_error") for row in rows.values()], float)
        table["set_by"] = [row.get("set_by", "") for row in rows.values()]
    return table


def ecsv_bytes(table: Table) -> bytes:
    text = io.StringIO()
    table.write(text, format="ascii.ecsv")
    return text.getvalue().encode()


def to_ecsv(table: Table, status: str) -> bytes:
    """A table of a result, with its format and status."""
    return ecsv_bytes(Table(table, meta={"format": FORMAT, "status": status}))


def to_latex(
    rows: Rows, status: str, labels: Mapping[str, str] | None = None, derived: bool = False
) -> bytes:
    """A ``tabular`` that needs no package, of a posterior's rows or a fit's."""
    check_labels(labels := {} if labels is None else labels)
    named = (derived_symbols if derived else symbols)(rows, labels)
    has_budget = any(row.get("budget") for row in rows.values())
    headings = ["Quantity", "Value", "Unit"]
    if has_budget:
        headings += [r"$\sigma_\mathrm{stat}$", r"$\sigma_\mathrm{total}$"]
    is_fit, body = not any("median" in row for row in rows.values()), []
    for name, whole in rows.items():
        for shown, row in one_for_each_mode({name: whole}).items():
            mark = r"\,$^\dagger$" * bool(doubt_of(whole))
            symbol = named[name] + shown.removeprefix(name)
            cells = [symbol.latex, f"${_math(estimate(row))}${mark}", _unit(row["unit"])]
            if has_budget:
                cells += ["" if e is None else f"${_math(two_digits(e))}$" for e in _errors(row)]
            body.append(" & ".join(cells) + rf" \\[3pt] % {' '.join(shown.split())}")
    meaning = "Medians with 68% intervals, or 95% upper limits."
    if is_fit:
        meaning = "Best fit, with approximate 1 sigma errors from the curvature."
    footnote = [
        rf"\multicolumn{{{len(headings)}}}{{l}}{{$^\dagger${text}}} \\" for text in footnotes(rows)
    ]
    lines = [
        f"% {meaning} Status: {status}.",
        rf"\begin{{tabular}}{{{'l' * len(headings)}}}",
        *(r"\hline", " & ".join(headings) + r" \\", r"\hline\noalign{\smallskip}"),
        *body,
        *(r"\hline", *footnote, r"\end{tabular}", ""),
    ]
    return "\n".join(lines).encode()


def _errors(row: Mapping[str, Any]) -> tuple[float | None, float | None]:
    """Statistical and total, if the result has a budget."""
    return row.get("budget", {}).get("statistical"), row.get("sd_total")


def _math(value: Estimate) -> str:
    power = rf" \times 10^{{{value.exponent}}}" if value.exponent else ""
    if value.is_limit:
        return f"< {value.value}{power}"
    if not value.plus:
        return f"{value.value}{power}".replace("unbounded", r"\mathrm{unbounded}")
    errors = f"^{{+{value.plus}}}_{{-{value.minus}}}"
    number = value.value + (rf" \pm {value.plus}" if value.plus == value.minus else errors)
    return f"({number}){power}" if power else number


def _unit(unit: str) -> str:
    parsed = units.Unit(unit, parse_strict="silent")
    is_angle = unit in ("deg", "arcmin", "arcsec")  # whose sign cannot stand alone
    if not unit or is_angle or isinstance(parsed, units.UnrecognizedUnit):
        return Label.plain(unit).latex
    return re.sub(r"\\mathring\{A\}", r"\\mbox{\\AA}", parsed.to_string("latex_inline"))
