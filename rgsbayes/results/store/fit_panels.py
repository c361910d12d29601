"""``fit-panels.nc``: the data beside a best fit, so that it can be drawn without their files."""

import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import xarray as xr

from rgsbayes.errors import InputError
from rgsbayes.results.store.files import write_new
from rgsbayes.results.store.panels import Panel, panels_group

PANELS_FILE = "fit-panels.nc"


def write_fit_panels(folder: Path, panels: Sequence[Panel], best: Mapping[str, float]) -> None:
    image = io.BytesIO()
    group = panels_group(panels).assign_attrs(best=json.dumps(best))
    xr.DataTree(group).to_netcdf(image, engine="h5netcdf")
    write_new(folder / PANELS_FILE, image.getvalue())


def read_fit_panels(folder: Path, best: Mapping[str, float]) -> xr.Dataset | None:
    """None if there are none of the fit that has these values."""
    if not (path := folder / PANELS_FILE).is_file():
        return None
    try:
        with xr.open_dataset(io.BytesIO(path.read_bytes()), engine="h5netcdf") as opened:
            return opened.load() if json.loads(opened.attrs["best"]) == best else None
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path}: damaged, or not written by rgsbayes ({error})") from error
