"""What the header of a SAS product says about how it was made."""

import re
from dataclasses import dataclass
from pathlib import Path

from rgsbayes.errors import check_format
from rgsbayes.instrument.geometry import GRATING_RAD_PER_ARCMIN, ORDERS, RAD_PER_ARCMIN
from rgsbayes.observation.fits_file import Extension, open_fits
from rgsbayes.observation.frame import Position

#: Incidence angles of sources up to half a degree off axis; beyond them a header is wrong.
_ALPHA_RANGE_RAD = (0.017, 0.038)
#: From this version on, rgsproc corrects to the heliocentric frame unless told not to.
_FIRST_CORRECTING_SAS = 14
#: Keywords of our own in simulated event lists: the format's version, and the source's y.
FORMAT_KEYWORD, FORMAT_VERSION = "SIMFORM", 1
SOURCE_Y_KEYWORD = "SRC_XDSP"
#: ASPFACT1 is this, L/F, times the sine of the incidence angle.
LENGTH_RATIO = GRATING_RAD_PER_ARCMIN / RAD_PER_ARCMIN
#: The position angle, by preference: the mean pointing's, the nominal one, a source list's.
POSITION_ANGLE_KEYWORDS = ("PA_PNT", "PA_NOM", "APOS_REF")
TARGET_KEYWORDS = ("RA_OBJ", "DEC_OBJ")


@dataclass(frozen=True)
class SkyHeader:
    """How an observation lay on the sky, as far as its file says."""

    position_angle_deg: float | None = None
    target: Position | None = None  #: the prime source


def read_sky_header(path: Path) -> SkyHeader:
    """From the file's main table, or else its primary header."""
    with open_fits(path) as file:
        found = file.find("EVENTS", "SPECTRUM", "SRCLIST") or file.extensions[0]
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


def camera_of(extension: Extension) -> int | None:
    """1 or 2; None if the file does not say, or if rgscombine merged both cameras."""
    instrument = extension.text("INSTRUME").upper()
    if instrument not in ("", "UNKNOWN") and not instrument.startswith("RGS"):
        raise extension.error(f"INSTRUME is {instrument!r}, which is not an RGS")
    cameras = set(re.findall(r"[12]", instrument))
    if is_combined(extension):
        cameras |= set(re.findall(r"\dR([12])[SU]\d{3}", history(extension)))
    return int(cameras.pop()) if len(cameras) == 1 else None


def one_camera_of(extension: Extension) -> int:
    """The camera of a product that can only belong to one."""
    camera = camera_of(extension)
    if camera is None:
        raise extension.error("the keyword INSTRUME must be RGS1 or RGS2")
    return camera


def stated_order(extension: Extension) -> int | None:
    """From RFLORDER, else from the recorded command, else from a pipeline file name."""
    if extension.keyword("RFLORDER") is not None:
        if (order := abs(extension.number("RFLORDER"))) % 1:
            raise extension.error(f"the order (RFLORDER) is {order:g}, which is not a whole number")
        return int(order) or None
    found = re.search(r"\border=(\d+)", history(extension)) or re.search(
        r"(?:SPEC|RSPMAT|FLUXED)(\d)\d{3}", extension.path.name.upper()
    )
    return (int(found[1]) or None) if found else None


def order_of(extension: Extension) -> int:
    """The order of a product that must have one."""
    order = stated_order(extension)
    if order is None:
        raise extension.error("the keyword RFLORDER, the spectral order, is missing or 0")
    if order not in ORDERS:
        raise extension.error(f"the order (RFLORDER) is {order:g}; it must be 1 to {ORDERS[-1]}")
    return order


def checked_alpha(extension: Extension, alpha_rad: float, origin: str) -> float:
    """Refuse an incidence angle that no RGS source can have."""
    if not _ALPHA_RANGE_RAD[0] < alpha_rad < _ALPHA_RANGE_RAD[1]:
        raise extension.error(
            f"{origin} gives an incidence angle of {alpha_rad:g} rad; it should be near 0.0275"
        )
    return alpha_rad


def alpha_of(extension: Extension) -> float | None:
    """The source's incidence angle in radians, if the header has it."""
    if extension.keyword("RGSALPHA") is None:
        return None
    return checked_alpha(extension, extension.number("RGSALPHA"), "RGSALPHA")


def velocity_corrected(extension: Extension) -> bool | None:
    """Whether SAS moved the wavelengths to the heliocentric frame; None if it left no record.

    SAS's manuals spell the keyword both VHELICOR and VHELIOCOR.
    """
    commands = history(extension)
    if switch := re.search(r"withhelio\w*=['\"]?(\w)", commands):
        return switch[1].lower() in "yt"
    if any(extension.keyword(name) is not None for name in ("VHELICOR", "VHELIOCOR")):
        return True
    version = re.search(r"xmmsas_\d+_\d+-(\d+)\.", commands)
    return False if version and int(version[1]) < _FIRST_CORRECTING_SAS else None
