"""RGS source lists (SRCLI_), with the regions that rgsregions adds to them."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import Extension, FitsFile, open_fits
from rgsbayes.formats.sas.origin import Origin, origin_of
from rgsbayes.instruments.rgs.files import sas_header
from rgsbayes.instruments.rgs.files.region import Region, read_region
from rgsbayes.instruments.rgs.tables.geometry import FIELD_HALF_WIDTH_RAD, GRATING_RAD_PER_ARCMIN

#: Ascending m λ in Å, and the lower and upper y there in radians.
Band = tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]

_MAX_SHAPES = 2000


@dataclass(frozen=True)
class SourceList:
    """The prime source."""

    path: Path
    camera: int
    index: int
    theta_arcmin: float  #: DELTA_DISP
    phi_arcmin: float  #: DELTA_XDSP
    spatial: Region | None
    background: Region | None
    origin: Origin = field(default_factory=Origin)

    def region_centre_arcmin(self, alpha_rad: float) -> float | None:
        """On the axis of XDSP_CORR. SAS draws the source's region about the source."""
        if self.spatial is None or not self.spatial.cuts(alpha_rad):
            return None
        _, lower, upper = self.strip(alpha_rad)
        return float(np.median(lower + upper) / 2 / GRATING_RAD_PER_ARCMIN)

    def strip(self, alpha_rad: float) -> Band:
        """The envelope of the source's extraction region."""
        if self.spatial is None or not (cuts := self.spatial.cuts(alpha_rad)):
            raise InputError(
                f"{self.path}: the region RGS{self.camera}_SRC{self.index}_SPATIAL is missing or "
                "empty; run rgsregions, or give the strip as cross_dispersion or xpsfincl"
            )
        return _band([(place, np.min(cut), np.max(cut)) for place, cut in cuts])

    def background_gap(self, alpha_rad: float) -> Band | None:
        """The band about the source that the background region leaves out.

        It has no width where the background covers the source, and reaches the edge of the
        field where there is no background on that side.
        """
        if self.background is None or not (cuts := self.background.cuts(alpha_rad)):
            return None
        places_aa, lower, upper = self.strip(alpha_rad)
        rows = []
        for place, cut in cuts:
            centre = float(np.interp(place, places_aa, (lower + upper) / 2))
            below = [min(high, centre) for low, high in cut if low <= centre]
            above = [max(low, centre) for low, high in cut if high >= centre]
            edge = FIELD_HALF_WIDTH_RAD
            rows.append((place, max(below, default=-edge), min(above, default=edge)))
        return _band(rows)


def read_source_list(path: Path) -> SourceList:
    path = Path(path)
    with open_fits(path) as file:
        table = file.table("SRCLIST", what="a source list")
        camera = sas_header.one_camera_of(table)
        row = _prime_row(table)
        index = int(table.column("INDEX", dtype=int)[row])
        theta, phi = (table.column(name, "arcmin")[row] for name in ("DELTA_DISP", "DELTA_XDSP"))
        if not np.isfinite(theta + phi):
            raise table.error(f"source {index} has no DELTA_DISP or DELTA_XDSP")
        spatial = _region(file, f"RGS{camera}_SRC{index}_SPATIAL")
        background = _region(file, f"RGS{camera}_BACKGROUND")
        origin = replace(origin_of(table), source=str(index))
        return SourceList(
            path, camera, index, float(theta), float(phi), spatial, background, origin
        )


def _prime_row(table: Extension) -> int:
    indices = table.column("INDEX")
    if len(indices) == 1 and table.keyword("PRIMESRC") is None:
        return 0
    prime = table.number("PRIMESRC")
    rows = np.flatnonzero(indices == prime)
    if len(rows) != 1:
        raise table.error(f"PRIMESRC is {prime:g}, but {len(rows)} sources have that INDEX")
    return int(rows[0])


def _region(file: FitsFile, name: str) -> Region | None:
    table = file.find(name)
    if table is None:
        return None
    table.check_rows(_MAX_SHAPES)
    return read_region(table)


def _band(rows: list[tuple[float, float, float]]) -> Band:
    places_aa, lower, upper = np.array(rows).T
    return places_aa, lower, upper
