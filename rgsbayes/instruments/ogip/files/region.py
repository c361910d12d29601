"""A DS9 file, as the region from which a spectrum was extracted."""

from pathlib import Path

from regions import PixelRegion

from rgsbayes.errors import InputError
from rgsbayes.formats.sky.ds9 import in_pixels, read_regions
from rgsbayes.formats.sky.frame import Frame
from rgsbayes.instruments.ogip.tables.region import Shapes

_PIXEL_ARCMIN = 1 / 60
#: A region that lies further than this from the source must be of another.
FURTHEST_ARCMIN = 120.0


def read_region(path: Path, frame: Frame) -> Shapes:
    """All the included shapes, less all those that are excluded, whatever their order."""
    wcs = frame.pixels(1, _PIXEL_ARCMIN)
    shapes: dict[bool, list[PixelRegion]] = {True: [], False: []}
    for number, region in enumerate(read_regions(path), start=1):
        label = f"{path}: region {number}"
        if isinstance(region, PixelRegion):
            raise InputError(
                f"{label} is in pixels, whose place on the sky a spectrum does not record. Save "
                "it in fk5 coordinates."
            )
        is_included = bool(region.meta.pop("include", True))
        shape = in_pixels(region, label, wcs)
        left, right, bottom, top = shape.bounding_box.extent
        if (gap_arcmin := max(left, -right, bottom, -top) * _PIXEL_ARCMIN) > FURTHEST_ARCMIN:
            raise InputError(
                f"{label} lies {gap_arcmin:.0f}′ or more from the source, at "
                f"{frame.centre[0]:.4f}°, {frame.centre[1]:+.4f}°. Check it, and the 'centre'."
            )
        shapes[is_included].append(shape)
    if not shapes[True]:
        raise InputError(f"{path}: every region is excluded ('-'), so nothing is left")
    return Shapes(tuple(shapes[True]), tuple(shapes[False]), _PIXEL_ARCMIN)
