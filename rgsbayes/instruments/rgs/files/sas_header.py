"""What the header of an RGS product says: its camera, order, incidence angle and frame."""

import re

from rgsbayes.formats.fits.file import Extension
from rgsbayes.formats.sas.header import history, is_combined
from rgsbayes.instruments.rgs.tables.geometry import GRATING_RAD_PER_ARCMIN, ORDERS, RAD_PER_ARCMIN
from rgsbayes.notes import warning

#: Incidence angles of sources up to half a degree off axis; beyond them a header is wrong.
_ALPHA_RANGE_RAD = (0.017, 0.038)
#: From this version on, rgsproc works out the Earth's motion unless told not to.
_FIRST_CORRECTING_SAS = 14
#: A keyword of our own in simulated event lists: the source's y.
SOURCE_Y_KEYWORD = "SRC_XDSP"
#: ASPFACT1 is this, L/F, times the sine of the incidence angle.
LENGTH_RATIO = GRATING_RAD_PER_ARCMIN / RAD_PER_ARCMIN


def camera_of(extension: Extension) -> int | None:
    """1 or 2; None if the file does not say, or if rgscombine merged both cameras."""
    instrument = extension.text("INSTRUME").upper()
    if instrument not in ("", "UNKNOWN") and not instrument.startswith("RGS"):
        raise extension.error(
            f"INSTRUME is {instrument!r}, which is not an RGS. Use 'kind: ogip' for its spectra"
        )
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


def order_of(extension: Extension, otherwise: int | None = None) -> int:
    """The order of a product that must have one, if only from its partner or its user."""
    order = stated_order(extension) or otherwise
    if order is None:
        raise extension.error(
            "the keyword RFLORDER, the spectral order, is missing or 0. Give it as 'order'"
        )
    if order not in ORDERS:
        raise extension.error(f"the order (RFLORDER) is {order:g}; it must be 1 to {ORDERS[-1]}")
    return order


def mode_notes(extension: Extension) -> list[str]:
    """Refuse a mode with no cross-dispersion, and warn of one with less of it."""
    mode = f"{extension.text('DATAMODE')} {extension.text('SUBMODE')}".strip()
    letters = re.sub("[^A-Z]", "", mode.upper())
    if "HTR" in letters or "HIGHTIME" in letters:
        raise extension.error(
            f"the mode is {mode}, which sums the CCDs across the dispersion. Only spectroscopy "
            "modes are modelled"
        )
    if "SMALLWINDOW" in letters and extension.name != "EVENTS":  # Events have an exposure map.
        return [warning(f"the mode is {mode}, so the background region is not the whole CCD.")]
    return []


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


def velocity_record(extension: Extension) -> bool | None:
    """Whether SAS was asked to allow for the Earth's motion; None if it left no record.

    Its manuals spell the keyword both VHELICOR and VHELIOCOR, and disagree on whether the
    wavelengths are then changed or the velocity only noted.
    """
    commands = history(extension)
    if switch := re.search(r"withhelio\w*=['\"]?(\w)", commands):
        return switch[1].lower() in "yt"
    if any(extension.keyword(name) is not None for name in ("VHELICOR", "VHELIOCOR")):
        return True
    version = re.search(r"xmmsas_\d+_\d+-(\d+)\.", commands)
    return False if version and int(version[1]) < _FIRST_CORRECTING_SAS else None
