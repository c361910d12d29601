"""A finished run, or a snapshot of a live one."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from astropy.table import Table
from threadpoolctl import threadpool_limits

from rgsbayes.results.plots.look import Look, SpectrumLook
from rgsbayes.results.report.exports import DERIVED_COLUMNS, PARAMETER_COLUMNS, table_from, to_latex
from rgsbayes.results.store.stored import StoredResult, read_result
from rgsbayes.results.summary.draws import Draws, errors_held
from rgsbayes.results.summary.measures import Measurable, Measure
from rgsbayes.results.summary.symbols import warn_of_unused

if TYPE_CHECKING:
    from rgsbayes.config.run import Run

AnyLook = TypeVar("AnyLook", bound=Look)


@dataclass(frozen=True)
class Result(StoredResult, Measurable):
    """``summary`` is the content of ``summary.json``, and ``tree`` that of ``posterior.nc``.

    Each ``plot_`` method draws on the Matplotlib axes that it is given, or on a new figure, and
    returns them. Where there are several such plots, ``title`` is any part of the one wanted.
    All take a ``width`` ("page", "column" or inches) and ``labels``, by the names they replace.
    """

    @property
    def table(self) -> Table:
        """A row for each parameter."""
        return table_from(self.summary["parameters"], PARAMETER_COLUMNS)

    @property
    def derived(self) -> Table:
        """A row for each flux, luminosity, gas mass and abundance ratio."""
        return table_from(self.summary.get("derived", {}).get("quantities", {}), DERIVED_COLUMNS)

    def to_latex(self, labels: Mapping[str, str] | None = None, derived: bool = False) -> str:
        """A ``tabular`` of the parameters, or of the derived quantities, with their symbols."""
        rows = self.summary.get("derived", {}).get("quantities", {})
        look = self._look(Look, {"labels": labels})
        rows = rows if derived else self.summary["parameters"]
        return to_latex(rows, self.status, look.labels, derived).decode()

    def plot_spectra(self, title: str | None = None, axes: Any = None, **look: Any) -> np.ndarray:
        """Data and model. Each strip takes two axes, the second for its residuals.

        They are counts unless ``view="flux"``. The other options are those of `Analysis.plot`.
        """
        from rgsbayes.results.plots.charts import panels_of  # matplotlib is slow to import
        from rgsbayes.results.plots.spectra import titled_spectra

        chosen = self._look(SpectrumLook, {"view": "counts"} | look)
        return titled_spectra(panels_of(self), title, chosen)[0].plot(axes)

    def plot_projections(
        self, title: str | None = None, axes: Any = None, **look: Any
    ) -> np.ndarray:
        """A camera's events. Each projection takes two axes, for the data and the model."""
        return self._plot("projections", title, axes, look)

    def plot_profiles(
        self,
        title: str | None = None,
        axes: Any = None,
        quantities: Sequence[str] | None = None,
        **look: Any,
    ) -> np.ndarray:
        """A cluster's radial profiles, one on each of the axes."""
        return np.atleast_1d(self._plot("profiles", title, axes, look, quantities, axes is None))

    def plot_budget(self, axes: Any = None, **look: Any) -> Any:
        """What each source adds to each error, all on one set of axes."""
        return self._plot("budget", None, axes, look)

    def plot_terms(self, axes: Any = None, **look: Any) -> np.ndarray:
        """What the data made of each systematic error, in three columns of axes."""
        return self._plot("terms", None, axes, look)

    def plot_corner(self, names: Sequence[str] | None = None, axes: Any = None, **look: Any) -> Any:
        """The joint posterior of these parameters, all on one set of axes."""
        return self._plot("corner", None, axes, look, names)

    def plot_free_form(
        self, title: str | None = None, axes: Any = None, over: "Result | None" = None, **look: Any
    ) -> Any:
        """Free-form gas. ``over`` is the result of a parametric cluster, to be drawn over it."""
        from rgsbayes.results.summary.overlay import parametric_of  # slow to import

        return self._plot("free_form", title, axes, look, over and parametric_of(over))

    def plot_trace(self, axes: Any = None, **look: Any) -> Any:
        """The course of emcee's ensembles, all on one set of axes."""
        return self._plot("trace", None, axes, look)

    def to_arviz(self) -> Any:
        """The result in the installed ArviZ's own type."""
        import arviz

        if hasattr(arviz, "from_datatree"):  # before 1.0, which uses a DataTree itself
            return arviz.from_datatree(self.tree)
        return self.tree

    def _plot(
        self, kind: str, title: str | None, axes: Any, look: dict[str, Any], *more: object
    ) -> Any:
        from rgsbayes.results.plots import charts
        from rgsbayes.results.plots.chart import titled

        found = getattr(charts, kind)(self, self._look(Look, look), *more)
        return titled(found, kind, title)[0].plot(axes)

    @cached_property
    def _run(self) -> "Run":
        from rgsbayes.results.summary.stored_run import stored_model  # slow to import

        return stored_model(self.summary["provenance"])

    def _measured(self, measure: Measure) -> Draws:
        """For each of the `samples`. A chain repeats many, and those are computed once."""
        from rgsbayes.results.summary.stored_run import draw_rows

        rows, completed = draw_rows(self._run, self.all_samples)
        distinct, where = np.unique(rows, axis=0, return_inverse=True)
        with threadpool_limits(1), np.errstate(divide="ignore", invalid="ignore"):
            found = [measure.at(completed(row)) for row in distinct]
        numbers = np.array(found)[where.ravel()]
        return Draws.of(numbers, measure.what, measure.unit, errors_held(self.summary))

    def _look(self, kind: type[AnyLook], options: dict[str, Any]) -> AnyLook:
        from rgsbayes.results.plots.charts import names_of

        if (look := kind.of(options)).labels:
            warn_of_unused(look.labels, names_of(self))
        return look

    def _repr_html_(self) -> str:
        from rgsbayes.results.report.page import notebook_display

        return notebook_display(self.summary)


def open_result(folder: str | os.PathLike[str]) -> Result:
    """Read an output folder, or a result file, into memory. No file is left open or locked.

    While a run is live or interrupted, this gives its last snapshot, with status "running".
    """
    stored = read_result(folder)
    return Result(stored.path, stored.summary, stored.tree)
