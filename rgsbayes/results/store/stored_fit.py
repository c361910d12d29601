"""A fit's folder. Beside ``fit.json`` it holds the spectra, to be drawn without the data files."""

import io
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from rgsbayes.errors import InputError, check_format
from rgsbayes.results.store.files import write_new
from rgsbayes.results.store.panels import Panel, panels_group
from rgsbayes.results.store.stored import StoredResult

FORMAT = 1
FIT_FILE, PANELS_FILE = "fit.json", "fit-panels.nc"


def write_fit_panels(folder: Path, panels: Sequence[Panel], best: Mapping[str, float]) -> None:
    image = io.BytesIO()
    group = panels_group(panels).assign_attrs(best=json.dumps(best))
    xr.DataTree(group).to_netcdf(image, engine="h5netcdf")
    write_new(folder / PANELS_FILE, image.getvalue())


def read_fit(folder: Path) -> StoredResult:
    """Its tree has ``panels`` only if they are there, and of this very fit."""
    path = folder / FIT_FILE
    with _refused_if_damaged(path):
        summary = json.loads(path.read_bytes())
        check_format(path, summary["format"], FORMAT)
        best = StoredResult(path, summary, xr.DataTree()).all_best
    groups = {}
    if (spectra := folder / PANELS_FILE).is_file():
        with (
            _refused_if_damaged(spectra),
            xr.open_dataset(io.BytesIO(spectra.read_bytes()), engine="h5netcdf") as opened,
        ):
            if json.loads(opened.attrs["best"]) == best:
                groups["panels"] = opened.load()
    return StoredResult(path, summary, xr.DataTree.from_dict(groups))


@contextmanager
def _refused_if_damaged(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: damaged, or not a fit of rgsbayes ({error})") from error
