"""DS9 region files."""

import re
import warnings
from pathlib import Path

import numpy as np
from astropy.wcs import WCS
from regions import PixelRegion, Region, Regions

from rgsbayes import limits
from rgsbayes.errors import InputError
from rgsbayes.formats.encoding import decode
from rgsbayes.formats.unpacking import unpacked

_COORDINATES = r"(?im)(?:^|(?<=;))\s*{}\s*(?=;|$)"


def read_regions(path: Path) -> list[Region]:
    """Those in physical coordinates are a `PixelRegion`."""
    with unpacked(path, limits.MAX_TEXT_BYTES) as stream:
        text = decode(stream.read())
    if re.search(_COORDINATES.format("image"), text):
        raise InputError(
            f"{path}: 'image' coordinates depend on a binning that is not known. Save the regions "
            "in fk5 or physical coordinates."
        )
    # The parser skips what it cannot read, with a warning. It knows pixels only as 'image'.
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        try:
            regions = Regions.parse(re.sub(_COORDINATES.format("physical"), "image", text), "ds9")
        except Exception as error:  # its errors share no narrower class
            cause = str(error).removesuffix(", skipping.")[:200]
            raise InputError(f"{path}: cannot be read as DS9 regions: {cause}") from None
    if not regions:
        raise InputError(f"{path}: the file holds no DS9 region")
    return list(regions)


def in_pixels(region: Region, label: str, wcs: WCS) -> PixelRegion:
    """A region on the sky, which ``label`` names to a user."""
    try:
        with np.errstate(invalid="raise"):
            shape = region.to_pixel(wcs)
            is_empty = shape.area == 0 or 0 in shape.bounding_box.shape
    except (ValueError, FloatingPointError, OverflowError):
        raise InputError(f"{label} lies outside the field, on the far side of the sky") from None
    if is_empty:
        raise InputError(f"{label} has no area. Use a circle, ellipse, box or polygon.")
    return shape
