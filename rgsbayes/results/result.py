"""A finished run, or a snapshot of a live one."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.table import Table

from rgsbayes.results.report.exports import DERIVED_COLUMNS, PARAMETER_COLUMNS, table_from
from rgsbayes.results.store.stored import StoredResult, read_result


@dataclass(frozen=True)
class Result(StoredResult):
    """``summary`` is the content of ``summary.json``, and ``tree`` that of ``posterior.nc``.

    Each ``plot_`` method draws on the Matplotlib axes that it is given, or on a new figure, and
    returns them. Where there are several such plots, ``title`` is any part of the one wanted.
    """

    @property
    def table(self) -> Table:
        """A row for each parameter."""
        return table_from(self.summary["parameters"], PARAMETER_COLUMNS)

    @property
    def derived(self) -> Table:
        """A row for each flux, luminosity, gas mass and abundance ratio."""
        return table_from(self.summary.get("derived", {}).get("quantities", {}), DERIVED_COLUMNS)

    def plot_spectra(self, title: str | None = None, axes: Any = None) -> np.ndarray:
        """Data and model. Each strip takes two axes, the second for its residuals."""
        return self._plot("spectra", title, axes)

    def plot_projections(self, title: str | None = None, axes: Any = None) -> np.ndarray:
        """A camera's events. Each projection takes two axes, for the data and the model."""
        return self._plot("projections", title, axes)

    def plot_profiles(self, title: str | None = None, axes: Any = None) -> np.ndarray:
        """A cluster's radial profiles, one on each of the axes."""
        return self._plot("profiles", title, axes)

    def plot_budget(self, axes: Any = None) -> Any:
        """What each source adds to each error, all on one set of axes."""
        return self._plot("budget", None, axes)

    def plot_terms(self, axes: Any = None) -> np.ndarray:
        """What the data made of each systematic error, in three columns of axes."""
        return self._plot("terms", None, axes)

    def plot_corner(self, names: Sequence[str] | None = None, axes: Any = None) -> Any:
        """The joint posterior of these parameters, all on one set of axes."""
        from rgsbayes.results.plots.charts import corner

        return corner(self, names)[0].plot(axes)

    def plot_trace(self, axes: Any = None) -> Any:
        """The course of emcee's ensembles, all on one set of axes."""
        return self._plot("trace", None, axes)

    def to_arviz(self) -> Any:
        """The result in the installed ArviZ's own type."""
        import arviz

        if hasattr(arviz, "from_datatree"):  # before 1.0, which uses a DataTree itself
            return arviz.from_datatree(self.tree)
        return self.tree

    def _plot(self, kind: str, title: str | None, axes: Any) -> Any:
        from rgsbayes.results.plots.charts import choose  # matplotlib is slow to import

        return choose(self, kind, title).plot(axes)

    def _repr_html_(self) -> str:
        from rgsbayes.results.report.page import notebook_display

        return notebook_display(self.summary)


def open_result(folder: str | os.PathLike[str]) -> Result:
    """Read an output folder, or a result file, into memory. No file is left open or locked.

    While a run is live or interrupted, this gives its last snapshot, with status "running".
    """
    stored = read_result(folder)
    return Result(stored.path, stored.summary, stored.tree)
