"""DS9 region files, as masks."""

import math
import re
import warnings
from pathlib import Path

import numpy as np
from astropy.wcs import WCS
from regions import PixCoord, PixelRegion, Region, Regions

from rgsbayes import limits
from rgsbayes.errors import InputError
from rgsbayes.formats.encoding import decode
from rgsbayes.formats.sky.frame import Frame
from rgsbayes.formats.unpacking import unpacked
from rgsbayes.instruments.mos.simulator.simulator import Imager
from rgsbayes.instruments.mos.tables.sky_map import SkyMap

_PIXEL_ARCMIN = 1 / 60
_COORDINATES = r"(?im)(?:^|(?<=;))\s*{}\s*(?=;|$)"


def read_mask(
    path: Path, frame: Frame, physical: WCS | None, imager: Imager, reach_arcmin: float
) -> SkyMap:
    """True inside any of the regions, out to ``reach_arcmin``, on pixels of 1″.

    ``physical`` is the WCS of the events' X and Y, if they come from a file.
    """
    size = 2 * math.ceil(reach_arcmin / _PIXEL_ARCMIN)
    wcs, masked = frame.pixels(size, _PIXEL_ARCMIN), np.zeros((size, size), bool)
    mask = SkyMap.about(masked, (0, 0), _PIXEL_ARCMIN)
    axis = mask.to_pixels @ [*imager.vignetting.axis_arcmin, 1]
    field_arcmin = imager.live_s.reach_arcmin(imager.vignetting.axis_arcmin)
    for number, region in enumerate(_regions(path), start=1):
        label = f"{path}: region {number}"
        shape = _in_pixels(region, label, physical, wcs)
        box = shape.bounding_box
        nearest = np.clip(axis, [box.ixmin, box.iymin], [box.ixmax, box.iymax])
        if (distance_arcmin := math.dist(nearest, axis) * _PIXEL_ARCMIN) > field_arcmin:
            raise InputError(
                f"{label} lies outside the field of {imager.name}: {distance_arcmin:.1f}′ from the "
                f"optical axis, where the field ends at {field_arcmin:.1f}′. Check its coordinates."
            )
        if overlap := box.get_overlap_slices(masked.shape)[0]:
            masked[overlap] |= shape.contains(PixCoord(*np.mgrid[overlap][::-1]))
    return mask


def _regions(path: Path) -> list[Region]:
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
    if len({bool(region.meta.pop("include", True)) for region in regions}) > 1:
        raise InputError(
            f"{path}: some regions are excluded ('-') and some are not. Every region of a mask is "
            "left out, so keep only those; selection.annuli say what is used."
        )
    return list(regions)


def _in_pixels(region: Region, label: str, physical: WCS | None, wcs: WCS) -> PixelRegion:
    if isinstance(region, PixelRegion):
        if physical is None:
            raise InputError(f"{label} is in physical pixels, which simulated data lack. Use fk5.")
        region = region.to_sky(physical)
    try:
        with np.errstate(invalid="raise"):
            shape = region.to_pixel(wcs)
            is_empty = shape.area == 0 or 0 in shape.bounding_box.shape
    except (ValueError, FloatingPointError, OverflowError):
        raise InputError(f"{label} lies outside the field, on the far side of the sky") from None
    if is_empty:
        raise InputError(f"{label} has no area to mask. Use a circle, ellipse, box or polygon.")
    return shape
