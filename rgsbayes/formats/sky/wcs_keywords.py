"""The sky coordinates of an imager's pixels, from the keywords that SAS writes."""

from astropy.wcs import WCS

from rgsbayes.formats.fits.file import Extension
from rgsbayes.formats.sky.frame import AXIS_TYPES, tangent_plane


def read_wcs(extension: Extension, keywords: list[list[str]], what: str) -> WCS:
    """From the keywords for the type, position, pixel and step, each of both axes."""
    if missing := [name for pair in keywords for name in pair if extension.keyword(name) is None]:
        raise extension.error(
            f"{what} no world coordinate system (WCS), so pixels cannot be placed on the sky. "
            f"These keywords are missing: {', '.join(missing)}"
        )
    if (types := tuple(extension.text(name).upper() for name in keywords[0])) != AXIS_TYPES:
        raise extension.error(
            f"{' and '.join(keywords[0])} are {' and '.join(types)}, but the WCS must be "
            f"{' and '.join(AXIS_TYPES)}, as for sky coordinates from SAS"
        )
    (ra, dec), pixel, step_deg = ([extension.number(name) for name in two] for two in keywords[1:])
    if not all(step_deg) or abs(dec) > 90:
        raise extension.error(f"the WCS is not valid: {', '.join(keywords[1] + keywords[3])}")
    return tangent_plane((ra, dec), pixel, step_deg)
