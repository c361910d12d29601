"""A result's files, read into memory."""

import io
import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from astropy.table import Table

from rgsbayes.errors import InputError, check_format
from rgsbayes.numerics.field import latent_names
from rgsbayes.results.store.status import CONVERGED, FORMAT

POSTERIOR_FILE = "posterior.nc"
SUMMARY_FILE = "summary.json"
SNAPSHOT_FILE = "snapshot.nc"
REPORT_FILE = "report.html"
REPORT_FOLDER = "report"
EXPORT_FOLDER = "ogip"
LATENTS_GROUP = "unconstrained_posterior"


@dataclass(frozen=True)
class StoredResult:
    """``summary`` is the content of ``summary.json``, and ``tree`` that of ``posterior.nc``."""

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
    def all_samples(self) -> dict[str, np.ndarray]:
        """The `samples`, and those of the latents of any free-form gas."""
        found = self.samples
        for name in self.summary.get("free_form", ()):
            draws = np.vstack(list(np.asarray(self.tree[LATENTS_GROUP][f"{name}.latent"], float)))
            found.update(zip(latent_names(name, draws.shape[1]), draws.T, strict=True))
        return found

    @property
    def all_best(self) -> dict[str, float]:
        """The `best` values, and those of the latents."""
        found = self.best
        for name, entry in self.summary.get("free_form", {}).items():
            latents = entry["best_latents"]
            found.update(zip(latent_names(name, len(latents)), latents, strict=True))
        return found

    @property
    def profiles(self) -> Table:
        """A row for each radius of each profile of each cluster."""
        if "profiles" not in self.tree:
            return Table(names=["component", "quantity"], dtype=[str, str])
        columns = {name: each.values for name, each in self.tree["profiles"].data_vars.items()}
        return Table({k: v.astype(str) if v.dtype == object else v for k, v in columns.items()})


def read_result(folder: str | os.PathLike[str]) -> StoredResult:
    """Read an output folder, or a result file. No file is left open or locked."""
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


def _read(path: Path, content: bytes) -> StoredResult:
    try:
        with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as opened:
            tree = opened.load()
        summary = json.loads(tree.attrs["summary"])
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path}: damaged, or not a result of rgsbayes ({error})") from error
    check_format(path, summary["format"], FORMAT)
    return StoredResult(path, summary, tree)
