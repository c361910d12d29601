"""Response tables to and from FITS. The layout is described in docs/instrument.md."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from rgsbayes.errors import InputError, check_format
from rgsbayes.formats.fits.file import Extension, FitsFile, open_fits
from rgsbayes.formats.fits.writing import header_text
from rgsbayes.instruments.rgs.files.exposure_file import map_cards, read_map
from rgsbayes.instruments.rgs.tables.chips import NODE_COUNT
from rgsbayes.instruments.rgs.tables.exposure import ExposureMap
from rgsbayes.instruments.rgs.tables.geometry import CAMERAS, ORDERS
from rgsbayes.instruments.rgs.tables.quantiles import INTERVALS
from rgsbayes.instruments.rgs.tables.response import Response
from rgsbayes.numerics.nodes import Nodes

FORMAT = 1
#: Kernels count a table's entries in single precision.
_MOST_ENTRIES = 2**24

#: Each grid's keyword stem and unit.
_GRIDS = {
    "area_nodes": ("AREA", "Angstrom"),
    "field_nodes": ("FIELD", "arcmin"),
    "wavelength_nodes": ("WAVE", "Angstrom"),
    "theta_nodes": ("THETA", "arcmin"),
    "phi_nodes": ("PHI", "arcmin"),
    "beta_nodes": ("BETA", "rad"),
}
_QUANTILES = INTERVALS + 1
#: Each table's extension name, unit and axes, slowest first: a grid or a fixed length.
TABLES: dict[str, tuple[str, str, tuple[str | int, ...]]] = {
    "area_cm2": ("AREA", "cm2", (len(ORDERS), "area_nodes")),
    "vignetting": ("VIGNETTING", "", ("field_nodes", "field_nodes")),
    "large_angle_fraction": ("LA_FRACTION", "", (len(ORDERS), "theta_nodes", "wavelength_nodes")),
    "dispersion_aa": (
        "F", "Angstrom", (2, len(ORDERS), "theta_nodes", "wavelength_nodes", _QUANTILES),
    ),
    "small_angle_cross_rad": ("G_SA", "rad", ("phi_nodes", "beta_nodes", _QUANTILES)),
    "large_angle_cross_rad": ("G_LA", "rad", ("phi_nodes", "wavelength_nodes", _QUANTILES)),
    "pulse_height_ev": ("H", "eV", (NODE_COUNT, "wavelength_nodes", _QUANTILES)),
}  # fmt: skip


class CameraTables(NamedTuple):
    """All six functions of one camera."""

    response: Response
    live: ExposureMap  #: for an exposure of one second


def write_tables(path: Path, cameras: Iterable[CameraTables]) -> None:
    """Write a new file."""
    primary = fits.PrimaryHDU()
    primary.header.update(TELESCOP="XMM", CONTENT="RGSBAYES RESPONSE", RSPFORMT=FORMAT)
    hdus = [primary]
    for response, live in cameras:
        for field, (name, unit, _) in TABLES.items():
            hdus.append(
                fits.ImageHDU(getattr(response, field), name=f"RGS{response.camera}_{name}")
            )
            hdus[-1].header["BUNIT"] = unit
        header = hdus[-len(TABLES)].header
        header["CALORIG"] = header_text(response.origin)
        for field, (stem, unit) in _GRIDS.items():
            start, step, size = getattr(response, field)
            header[f"{stem}_0"] = start, f"[{unit}] first node"
            header[f"{stem}_D"] = step, f"[{unit}] step"
            header[f"{stem}_N"] = size, "number of nodes"
        cards = fits.Header(map_cards(live))
        hdus.append(fits.ImageHDU(live.seconds, cards, name=f"RGS{response.camera}_I"))
    fits.HDUList(hdus).writeto(path)


def read_tables(path: Path) -> dict[int, CameraTables]:
    """Both cameras' tables, checked."""
    with open_fits(path) as file:
        primary = file.extensions[0]
        if primary.keyword("RSPFORMT") is None:
            raise InputError(f"{path}: not response tables from `rgsbayes response write`")
        check_format(path, primary.number("RSPFORMT"), FORMAT)
        return {camera: _read_camera(file, camera) for camera in CAMERAS}


def _read_camera(file: FitsFile, camera: int) -> CameraTables:
    def image(name: str) -> Extension:
        for extension in file.extensions:
            if extension.name == f"RGS{camera}_{name}" and not extension.is_table:
                return extension
        raise InputError(f"{file.path}: the image RGS{camera}_{name} is missing")

    first = image("AREA")
    grids = {field: _read_grid(first, stem) for field, (stem, _) in _GRIDS.items()}
    tables = {
        field: _read_table(image(name), [a if isinstance(a, int) else grids[a].size for a in axes])
        for field, (name, _, axes) in TABLES.items()
    }
    if tables["large_angle_fraction"].max() > 1:
        raise image("LA_FRACTION").error("a fraction is above 1")
    live = read_map(image("I"))
    for name, values in (
        ("AREA", tables["area_cm2"]),
        ("VIGNETTING", tables["vignetting"]),
        ("I", live.seconds),
    ):
        if not values.any():
            raise image(name).error("every value is zero")
    stated = first.text("CALORIG").encode("ascii", "replace").decode("unicode_escape", "replace")
    origin = f"tables in {file.path.name} ({stated or 'origin not stated'})"
    return CameraTables(Response(camera, origin, **grids, **tables), live)  # type: ignore[arg-type]


def _read_grid(extension: Extension, stem: str) -> Nodes:
    start, step, size = (extension.number(f"{stem}_{part}") for part in "0DN")
    fewest = 1 if stem in ("THETA", "PHI", "BETA") else 2
    if step <= 0 or size < fewest:
        raise extension.error(f"{stem}_D must be positive, and {stem}_N at least {fewest}")
    return Nodes(start, step, int(size))


def _read_table(extension: Extension, shape: list[int]) -> NDArray[np.float32]:
    if list(extension.shape) != shape:
        raise extension.error(f"the shape is {extension.shape}, but the grids need {tuple(shape)}")
    if np.prod(shape) > _MOST_ENTRIES // 2:
        raise extension.error(f"the table has more than {_MOST_ENTRIES // 2:,} entries")
    values = extension.image()
    if not np.isfinite(values).all():
        raise extension.error("some values are not finite")
    if len(shape) > 2 and shape[-1] == _QUANTILES and extension.name[5:] != "LA_FRACTION":
        if (np.diff(values) < 0).any():
            raise extension.error("quantiles must not fall along the first FITS axis")
    elif (values < 0).any():
        raise extension.error("some values are negative")
    return values
