"""Tables for the terminal. Cells are plain text, so that no name is read as markup."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from rgsbayes.notes import is_warning, text_of
from rgsbayes.results.store.provenance import calibration_lines
from rgsbayes.results.summary.estimate import doubt_of, error_text, estimate, footnotes
from rgsbayes.results.summary.modes import one_for_each_mode
from rgsbayes.results.summary.truth import truth_lines
from rgsbayes.results.summary.verdict import findings, headline, prior_lines

_MOST_OPTIMA = 5
_SPELLED_OUT = ("Modes", "Extent", "Systematic errors")
_COLOURS = {"good": "green", "warning": "yellow", "bad": "red"}


def table_of(rows: Sequence[Mapping[str, object]]) -> Table:
    """A column for each key."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    headings = list(dict.fromkeys(key for row in rows for key in row))
    for heading in headings:
        table.add_column(Text(heading), overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(row.get(heading))) for heading in headings))
    return table


def notes_of(notes: Iterable[str]) -> Group:
    labels = {True: ("Warning: ", "bold yellow"), False: ("Note: ", "cyan")}
    return Group(*(Text.assemble(labels[is_warning(note)], text_of(note)) for note in notes))


def results_of(summary: Mapping[str, Any]) -> Group:
    """The parameters, the checks on the run, and its notes."""
    shown = one_for_each_mode(summary["parameters"])
    tables = [table_of([_parameter_row(name, row) for name, row in shown.items()])]
    if derived := summary.get("derived"):
        heading = "derived ({:g}–{:g} keV)".format(*derived["band_kev"])
        quantities = one_for_each_mode(derived["quantities"]).items()
        tables.append(
            table_of(
                [
                    {heading: name + " †" * bool(doubt_of(row)), **_cells(row)}
                    for name, row in quantities
                ]
            )
        )
    lines = [f"† {text}" for text in footnotes(derived["quantities"] if derived else {})]
    lines += _checks(summary)
    if noise := summary["simulator_error"]:
        lines.append(
            f"Simulator error: {_cell(noise['log_likelihood'], '.3f')} in ln L, "
            f"worst shift {_cell(noise['worst_shift_sigma'], '.3f')} σ"
        )
    if evidence := summary["log_evidence"]:
        lines.append(f"Evidence: ln Z = {evidence['value']:.2f} ± {evidence['error']:.2f}")
    lines += truth_lines(summary) + calibration_lines(summary["calibration"])
    status = (
        f"Status: {summary['status']} ({summary['sampler']}, "
        f"{summary['evaluations']:,} evaluations, {summary['seconds']:.0f} s)"
    )
    return Group(
        *tables,
        *map(Text, lines),
        notes_of(summary["notes"]),
        _verdict(summary),
        Text(status, "bold"),
    )


def fit_of(summary: Mapping[str, Any]) -> Group:
    """The same for a best fit."""
    rows = [
        {"parameter": name, "best": row["best"], **_fit_errors(row), "unit": row["unit"]}
        for name, row in summary["parameters"].items()
    ]
    lines = _checks(summary) + calibration_lines(summary["calibration"])
    if any(row.get("sd") for row in summary["parameters"].values()):
        lines.insert(0, "The errors are approximate, from the curvature at the best fit.")
    tables = [table_of(rows)]
    if datasets := summary.get("datasets"):
        tables.append(table_of([_dataset_row(name, row) for name, row in datasets.items()]))
    if modes := summary.get("modes"):
        columns = [mode["parameters"] | {"Δχ²": round(mode["delta_chi2"], 1)} for mode in modes]
        by_key = [
            {"": key}
            | {f"optimum {n}": each[key] for n, each in enumerate(columns[:_MOST_OPTIMA], 1)}
            for key in columns[0]
        ]
        tables.append(table_of(by_key))
    return Group(*tables, *map(Text, lines), notes_of(summary["notes"]), _verdict(summary))


def _checks(summary: Mapping[str, Any]) -> list[str]:
    lines = prior_lines(summary) if "sampler" in summary else []  # a fit has them as notes
    if fit := summary["goodness"]:
        chance = f"; on groups of all sizes, p = {fit['p_value']:.2g}" if "p_value" in fit else ""
        lines.append(f"Best fit: χ² = {_cell(fit['chi2'], '.1f')} on {fit['bins']} bins{chance}")
        if len(by_dataset := fit.get("by_dataset", {})) > 1 and "datasets" not in summary:
            lines.append("  " + ", ".join(f"{name}: p = {p:.2g}" for name, p in by_dataset.items()))
    shown = (each for each in findings(summary) if each.topic in _SPELLED_OUT)
    return lines + [f"{each.topic}: {' '.join(each.lines)}" for each in shown]


def _verdict(summary: Mapping[str, Any]) -> Text:
    found = headline(summary)
    return Text(f"Verdict: {found.level}. {found.lines[0]}", _COLOURS[found.level])


def _errors(row: Mapping[str, Any]) -> dict[str, str]:
    if not row.get("budget"):
        return {}
    errors = {"stat. σ": row["budget"]["statistical"], "total σ": row["sd_total"]}
    return {heading: _error(error) for heading, error in errors.items()}


def _error(error: float | None) -> str:
    return "-" if error is None else error_text(error)


def _fit_errors(row: Mapping[str, Any]) -> dict[str, str]:
    return _errors(row) or ({"≈ σ": _error(row["sd"])} if "sd" in row else {})


def _dataset_row(name: str, row: Mapping[str, Any]) -> dict[str, object]:
    return {
        "data set": name,
        "statistic": row["statistic"],
        "value": _cell(row["value"], ".1f"),
        "bins": row["bins"],
        "χ²": _cell(row["chi2"], ".1f"),
        "p": _cell(row["p_value"], ".2g"),
    }


def _parameter_row(name: str, row: Mapping[str, Any]) -> dict[str, object]:
    checks = {"R-hat": _cell(row["r_hat"], ".3f"), "ESS": _cell(row["ess"], ".0f")}
    return {"parameter": name, **_cells(row), **checks}


def _cells(row: Mapping[str, Any]) -> dict[str, str]:
    found = estimate(row)
    power = f"e{found.exponent}" if found.exponent else ""
    value = found.value + power
    return {
        "median": f"< {value} (95%)" if found.is_limit else value,
        "-1σ": found.minus and f"-{found.minus}{power}",
        "+1σ": found.plus and f"+{found.plus}{power}",
        **_other_error(row),
        "unit": row["unit"],
    }


def _other_error(row: Mapping[str, Any]) -> dict[str, str]:
    """The one that the interval is not. Only a row that is not marginalised has a ``shift``."""
    errors = _errors(row)
    errors.pop("stat. σ" if "shift" in row else "total σ", None)
    return errors


def _cell(value: object, style: str = ".6g") -> str:
    if value is None:
        return "-"
    return format(value, style) if isinstance(value, float) else str(value)
