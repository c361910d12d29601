"""What the header of any SAS product says about how it was made."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rgsbayes.errors import check_format
from rgsbayes.formats.fits.file import Extension, FitsFile, open_fits
from rgsbayes.formats.sky.frame import Position

#: A keyword of our own in simulated event lists, and the version of their format that it holds.
FORMAT_KEYWORD = "SIMFORM"


FORMAT_VERSION = 1


#: The position angle, by preference: the mean pointing's, the nominal one, a source list's.
POSITION_ANGLE_KEYWORDS = ("PA_PNT", "PA_NOM", "APOS_REF")


TARGET_KEYWORDS = ("RA_OBJ", "DEC_OBJ")


@dataclass(frozen=True)
class SkyHeader:
    """How an observation lay on the sky, as far as its file says."""

    position_angle_deg: float | None = None
    target: Position | None = None  #: the prime source


def main_table(file: FitsFile) -> Extension:
    """The one whose header describes a product, or else the primary image."""
    return file.find("EVENTS", "SPECTRUM", "SRCLIST") or file.extensions[0]


def read_sky_header(path: Path, overrides: Mapping[str, object] | None = None) -> SkyHeader:
    with open_fits(path, overrides) as file:
        found = main_table(file)
        return SkyHeader(position_angle_of(found), position_of(found, *TARGET_KEYWORDS))


def position_of(extension: Extension, ra: str, dec: str) -> Position | None:
    """The place that these two keywords give, if both are there."""
    if extension.keyword(ra) is None or extension.keyword(dec) is None:
        return None
    if abs(declination := extension.number(dec)) > 90:
        raise extension.error(f"{dec} is {declination:g}°, outside ±90°")
    return extension.number(ra), declination


def is_simulated(events: Extension) -> bool:
    """Whether rgsbayes wrote this table, in a format that it can read."""
    version = events.number(FORMAT_KEYWORD, 0)
    check_format(events.where, version, FORMAT_VERSION)
    return version > 0


def position_angle_of(extension: Extension) -> float | None:
    """Of the dispersion axis, in degrees east of north. A combined spectrum may mix several."""
    if is_combined(extension):
        return None
    given = (name for name in POSITION_ANGLE_KEYWORDS if extension.keyword(name) is not None)
    return next(map(extension.number, given), None)


def history(extension: Extension) -> str:
    """The task that wrote the file, and the commands that SAS recorded in it."""
    names = [name for name in (*extension.primary, *extension.hdu.header) if name[:5] == "XPROC"]
    return " ".join(extension.text(name) for name in ("CREATOR", *names))


def is_combined(extension: Extension) -> bool:
    """Whether rgscombine made the file from several."""
    return "rgscombine" in history(extension)
