"""What a notebook shows."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
from astropy.table import Table

from rgsbayes.commands.check import data_rows, gas_lines
from rgsbayes.formats.typeset import readable_unit
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.merge import status_line
from rgsbayes.results.report.forecast_rows import forecast_rows
from rgsbayes.results.summary.exposures import target_line
from rgsbayes.syntax.parameters import ParameterSet

_TABLE = 'style="margin: 0.8em 0"'
_CELL = 'style="text-align: left; padding: 0.2em 1em 0.2em 0"'


class ParameterTable(Table):
    """It is shown whole."""

    def __str__(self) -> str:
        return "\n".join(self.pformat(max_lines=-1, max_width=-1, align="<"))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return _table([dict(row) for row in self])


class ForecastTable(Table):
    """A notebook shows a row a parameter, with the notes and the wanted errors."""

    def plot(self, axes: object = None, labels: Mapping[str, str] | None = None) -> np.ndarray:
        """The errors against exposure, one parameter on each of the axes."""
        from rgsbayes.results.plots.forecast_plots import forecast_chart  # slow to import

        return forecast_chart(self, labels).plot(axes)

    def _repr_html_(self) -> str:
        try:
            rows, caption = forecast_rows(self)
        except KeyError:  # Some of its columns were picked.
            return super()._repr_html_()
        lines = [*map(target_line, self.meta["targets"]), *self.meta["notes"]]
        return f"{_table(rows)}<p>{escape(caption)}</p>{_list(lines)}"


class ScanTable(Table):
    """A notebook shows the intervals and the notes above the points."""

    def _repr_html_(self) -> str:
        return _estimates(self.meta) + super()._repr_html_()


class Replicates(dict[str, Any]):
    """The summary of a bootstrap or of a test of coverage."""

    def _repr_html_(self) -> str:
        status = status_line(self)
        chance = self.get("p_value")
        status += "" if chance is None else f". Goodness of fit: p = {chance:.2g}"
        return f"<p>{escape(status)}.</p>{_estimates(self)}"


def parameter_table(parameters: ParameterSet) -> ParameterTable:
    """A row a parameter. One that has only its prior has the value NaN."""
    values, given, rows = parameters.values(), parameters.amounts(), []
    for name, spec in parameters.named.items():
        state = "free" if spec.prior else "tied" if spec.follows else "fixed"
        value = values[name] if name in given else np.nan
        prior, follows = str(spec.prior or ""), spec.same_as or spec.expression or ""
        rows.append((name, state, value, parameters.units[name], prior, follows))
    table = ParameterTable(rows=rows, names=("name", "state", "value", "unit", "prior", "tied_to"))
    table["value"].format = ".6g"
    table.add_index("name")
    return table


def analysis_html(problem: Problem) -> str:
    run = problem.run
    components = run.stated.settings.model.components
    kinds = ", ".join(f"{name} ({each.kind})" for name, each in components.items())
    return (
        f"<p><strong>Analysis</strong> of {escape(kinds)}. Statistic: {escape(problem.statistic)}; "
        f"uncertainties: {run.uncertainties.mode}.</p>"
        + parameter_table(run.parameters)._repr_html_()
        + _table(data_rows(problem))
        + _list([*gas_lines(problem), *problem.notes])
    )


def _estimates(found: Mapping[str, Any]) -> str:
    rows = [{"parameter": name, **row} for name, row in found.get("parameters", {}).items()]
    return _table(rows) + _list(found.get("notes", ()))


def _cell(item: object) -> str:
    if item is None or (isinstance(item, float) and np.isnan(item)):
        return "–"
    return escape(f"{item:.6g}" if isinstance(item, float) else str(item))


def _table(rows: Sequence[Mapping[str, object]]) -> str:
    keys = list(dict.fromkeys(key for row in rows for key in row))

    def shown(row: Mapping[str, object], key: str) -> object:
        return readable_unit(str(row.get(key, ""))) if key == "unit" else row.get(key, "")

    def line(tag: str, cells: Iterable[object]) -> str:
        return f"<tr>{''.join(f'<{tag} {_CELL}>{_cell(c)}</{tag}>' for c in cells)}</tr>"

    body = "".join(line("td", (shown(row, key) for key in keys)) for row in rows)
    return f"<table {_TABLE}><thead>{line('th', keys)}</thead><tbody>{body}</tbody></table>"


def _list(lines: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"
