"""A finished run, or a snapshot of a live one."""

import io
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from astropy.table import Table

from rgsbayes.errors import InputError, check_format
from rgsbayes.results.exports import DERIVED_COLUMNS, PARAMETER_COLUMNS, table_from
from rgsbayes.results.summary import CONVERGED, FORMAT

POSTERIOR_FILE = "posterior.nc"
SUMMARY_FILE = "summary.json"
SNAPSHOT_FILE = "snapshot.nc"
REPORT_FILE = "report.html"
REPORT_FOLDER = "report"
EXPORT_FOLDER = "ogip"


@dataclass(frozen=True)
class Result:
    """``summary`` is the content of ``summary.json``, and ``tree`` that of ``posterior.nc``.

    Each ``plot_`` method draws on the Matplotlib axes that it is given, or on a new figure, and
    returns them. Where there are several such plots, ``title`` is any part of the one wanted.
    """

    path: Path
    summary: dict[str, Any] = field(repr=False)
    tree: xr.DataTree = field(repr=False)

    @property
    def folder(self) -> Path:
        return self.path.parent

    @property
    def status(self) -> str:
        return str(self.summary["status"])

    @property
    def converged(self) -> bool:
        """Whether the sampler converged and the simulator's error is within its limits."""
        return self.status == CONVERGED

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(self.summary["parameters"])

    @property
    def posterior(self) -> xr.Dataset:
        """A variable for each parameter, by chain and draw."""
        return self.tree["posterior"].to_dataset()

    @property
    def samples(self) -> dict[str, np.ndarray]:
        """All draws of each parameter."""
        posterior = self.posterior
        return {name: posterior[name].to_numpy().ravel() for name in self.parameter_names}

    @property
    def best(self) -> dict[str, float]:
        """The best-fitting values."""
        return {name: row["best"] for name, row in self.summary["parameters"].items()}

    @property
    def table(self) -> Table:
        """A row for each parameter."""
        return table_from(self.summary["parameters"], PARAMETER_COLUMNS)

    @property
    def derived(self) -> Table:
        """A row for each flux, luminosity, gas mass and abundance ratio."""
        return table_from(self.summary.get("derived", {}).get("quantities", {}), DERIVED_COLUMNS)

    @property
    def profiles(self) -> Table:
        """A row for each radius of each profile of each cluster."""
        if "profiles" not in self.tree:
            return Table(names=["component", "quantity"], dtype=[str, str])
        columns = {name: each.values for name, each in self.tree["profiles"].data_vars.items()}
        return Table({k: v.astype(str) if v.dtype == object else v for k, v in columns.items()})

    def plot_spectra(self, title: str | None = None, axes: Any = None) -> np.ndarray:
        """Data and model. Each strip takes two axes, the second for its residuals."""
        return self._plot("spectra", title, axes)

    def plot_projections(self, title: str | None = None, axes: Any = None) -> np.ndarray:
        """A camera's events. Each projection takes two axes, for the data and the model."""
        return self._plot("projections", title, axes)

    def plot_profiles(self, title: str | None = None, axes: Any = None) -> np.ndarray:
        """A cluster's radial profiles, one on each of the axes."""
        return self._plot("profiles", title, axes)

    def plot_corner(self, names: Sequence[str] | None = None, axes: Any = None) -> Any:
        """The joint posterior of these parameters, all on one set of axes."""
        from rgsbayes.results.charts import corner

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
        from rgsbayes.results.charts import choose  # matplotlib is slow to import

        return choose(self, kind, title).plot(axes)

    def _repr_html_(self) -> str:
        from rgsbayes.results.page import notebook_display

        return notebook_display(self.summary)


def open_result(folder: str | os.PathLike[str]) -> Result:
    """Read an output folder, or a result file, into memory. No file is left open or locked.

    While a run is live or interrupted, this gives its last snapshot, with status "running".
    """
    place = Path(folder).expanduser()
    # The snapshot goes only after the posterior is written, so one of these reads must succeed.
    names = (POSTERIOR_FILE, SNAPSHOT_FILE, POSTERIOR_FILE)
    for path in [place] if place.is_file() else [place / name for name in names]:
        try:
            return _read(path, path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from error
    raise InputError(f"{place}: no {POSTERIOR_FILE} here, nor a snapshot of a live run")


def _read(path: Path, content: bytes) -> Result:
    try:
        with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as opened:
            tree = opened.load()
        summary = json.loads(tree.attrs["summary"])
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path}: damaged, or not a result of rgsbayes ({error})") from error
    check_format(path, summary["format"], FORMAT)
    return Result(path, summary, tree)
