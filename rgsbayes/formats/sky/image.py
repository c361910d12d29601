"""FITS images of the sky, placed about the model's centre by their world coordinates (WCS)."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.utils.exceptions import AstropyWarning
from astropy.wcs import WCS
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import Extension, open_fits
from rgsbayes.formats.sky.frame import Frame, Position

Array = NDArray[np.float64]

_GRID_POINTS = 5
_MOST_DISTORTION_ARCSEC = 1.0
_SCALE_KEYWORDS = ("CDELT1", "CD1_1", "CD1_2", "PC1_1", "PC1_2")


@dataclass(frozen=True)
class SkyImage:
    """The smallest rectangle that holds an image's light."""

    path: Path
    brightness: NDArray[np.float32]
    blank_pixels: int
    grid: Array  #: [point, 3]: (column, row, 1) from the rectangle's corner
    grid_deg: Array  #: [2, point]: their right ascensions and declinations

    def to_sky(self, centre: Position) -> Array:
        """The matrix that takes (column, row, 1) to (south, east) in arcmin from the centre."""
        east, north = Frame(centre).offsets(*self.grid_deg)
        offsets = np.column_stack([-north, east])
        if not np.isfinite(offsets).all():
            raise InputError(f"{self.path}: the image is more than 90° from the model's centre")
        matrix: Array = np.linalg.lstsq(self.grid, offsets)[0]
        error_arcsec = 60 * np.abs(self.grid @ matrix - offsets).max()
        if error_arcsec > _MOST_DISTORTION_ARCSEC:
            raise InputError(
                f"{self.path}: seen from the model's centre ({centre[0]:.5f}°, {centre[1]:.5f}°), "
                f"the pixels depart from an even grid by {error_arcsec:.2g}″. Check the centre, "
                "or cut out or reproject the part around the source."
            )
        return matrix.T


def read_sky_image(path: Path) -> SkyImage:
    """The file's first image. Blank pixels hold no light."""
    with open_fits(path) as file:
        image = next((each for each in file.extensions if not each.is_table and each.shape), None)
        if image is None:
            raise InputError(f"{path}: the file holds no image")
        if len(image.shape) < 2 or any(size != 1 for size in image.shape[:-2]):
            raise image.error(f"the image must have two axes, not the shape {image.shape}")
        pixels = image.image().reshape(image.shape[-2:])
        blank = np.isnan(pixels)
        pixels[blank] = 0
        if wrong := np.count_nonzero((pixels < 0) | np.isinf(pixels)):
            raise image.error(
                f"{wrong:,} pixels are negative or infinite. A shape is a brightness: smooth the "
                "image, or set them to 0."
            )
        if not pixels.any():
            raise image.error("no pixel is above 0")
        rows, columns = (np.flatnonzero(pixels.any(axis=axis)) for axis in (1, 0))
        pixels = pixels[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1].copy()
        steps = (np.linspace(0, size, _GRID_POINTS) for size in pixels.shape[::-1])
        x, y = (each.ravel() for each in np.meshgrid(*steps))
        on_sky = _on_sky(image, x + columns[0] - 0.5, y + rows[0] - 0.5)
    return SkyImage(
        path, pixels, int(blank.sum()), np.column_stack([x, y, np.ones(x.size)]), on_sky
    )


def _on_sky(image: Extension, x: Array, y: Array) -> Array:
    """The right ascensions and declinations of pixels whose centres are counted from 0."""
    header = image.hdu.header
    missing = [
        name
        for stem in ("CTYPE", "CRVAL", "CRPIX")
        for name in (f"{stem}1", f"{stem}2")
        if name not in header
    ]
    if not any(name in header for name in _SCALE_KEYWORDS):
        missing.append("CDELTn or CDn_n")
    if missing:
        raise image.error(
            "the image has no world coordinate system (WCS), so its pixels cannot be placed on "
            f"the sky. These keywords are missing: {', '.join(missing)}"
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AstropyWarning)  # of mended dates and the like
            places = WCS(header, naxis=2).pixel_to_world(x, y)
    except (ValueError, LookupError, MemoryError) as error:  # wcslib raises all of these
        raise image.error(f"the WCS is not valid: {' '.join(str(error).split())}") from None
    if not isinstance(places, SkyCoord):
        raise image.error(
            f"the WCS is not one of the sky: CTYPE1 and CTYPE2 are {header['CTYPE1']!r} and "
            f"{header['CTYPE2']!r}, not such as 'RA---TAN' and 'DEC--TAN'"
        )
    places_deg = np.array([places.icrs.ra.deg, places.icrs.dec.deg])
    if not np.isfinite(places_deg).all():
        raise image.error("the WCS puts part of the image off the sky")
    return places_deg
