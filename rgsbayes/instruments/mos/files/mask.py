"""DS9 region files, as masks."""

import math
from pathlib import Path

import numpy as np
from astropy.wcs import WCS
from regions import PixCoord, PixelRegion, Region

from rgsbayes.errors import InputError
from rgsbayes.formats.sky.ds9 import in_pixels, read_regions
from rgsbayes.formats.sky.frame import Frame
from rgsbayes.instruments.mos.simulator.simulator import Imager
from rgsbayes.instruments.mos.tables.sky_map import SkyMap

_PIXEL_ARCMIN = 1 / 60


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
    regions = read_regions(path)
    if len({bool(region.meta.pop("include", True)) for region in regions}) > 1:
        raise InputError(
            f"{path}: some regions are excluded ('-') and some are not. Every region of a mask is "
            "left out, so keep only those; selection.annuli say what is used."
        )
    return regions


def _in_pixels(region: Region, label: str, physical: WCS | None, wcs: WCS) -> PixelRegion:
    if isinstance(region, PixelRegion):
        if physical is None:
            raise InputError(f"{label} is in physical pixels, which simulated data lack. Use fk5.")
        region = region.to_sky(physical)
    return in_pixels(region, label, wcs)
