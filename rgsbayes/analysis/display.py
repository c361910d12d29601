"""What a notebook shows."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

import numpy as np
from astropy.table import Table

from rgsbayes.formats.typeset import readable_unit
from rgsbayes.inference.priors import Latent
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.report.forecast_rows import forecast_rows
from rgsbayes.results.summary.exposures import target_line
from rgsbayes.syntax.parameters import ParameterSet

_CELL = 'style="text-align: left; padding: 0.2em 1em 0.2em 0"'


class ParameterTable(Table):
    """It is shown whole."""

    def __str__(self) -> str:
        return "\n".join(self.pformat(max_lines=-1, max_width=-1, align="<"))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        if not {"name", "value", "unit"} <= set(self.colnames):
            return super()._repr_html_()
        rows = [{key: row[key] for key in self.colnames} for row in self]
        for row in rows:
            value = "–" if np.isnan(row["value"]) else f"{row['value']:.6g}"
            row |= {"value": value, "unit": readable_unit(row["unit"])}
        return _table(rows)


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


def parameter_table(parameters: ParameterSet) -> ParameterTable:
    """A row a parameter. One that has only its prior has the value NaN."""
    values, given, rows = parameters.values(), parameters.amounts(), []
    for name, spec in parameters.specs.items():
        if isinstance(spec.prior, Latent):
            continue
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
        + _table(problem.describe())
        + _list(problem.notes)
    )


def _table(rows: Sequence[Mapping[str, object]]) -> str:
    keys = list(dict.fromkeys(key for row in rows for key in row))

    def line(tag: str, cells: Iterable[object]) -> str:
        return f"<tr>{''.join(f'<{tag} {_CELL}>{escape(str(c))}</{tag}>' for c in cells)}</tr>"

    body = "".join(line("td", (row.get(key, "") for key in keys)) for row in rows)
    return f"<table><thead>{line('th', keys)}</thead><tbody>{body}</tbody></table>"


def _list(lines: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"
