"""Between a file's pixels, the sky, and offsets from the source's centre."""

from dataclasses import dataclass

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.wcs import WCS
from numpy.typing import ArrayLike, NDArray

#: Right ascension and declination in degrees. FK5 at J2000 and the ICRS differ by under 0.1″.
Position = tuple[float, float]

AXIS_TYPES = ("RA---TAN", "DEC--TAN")


def tangent_plane(position: Position, pixel: ArrayLike, step_deg: ArrayLike) -> WCS:
    """A projection in which ``position`` is at ``pixel``, counted from 1."""
    wcs = WCS(naxis=2)
    wcs.wcs.ctype, wcs.wcs.crval, wcs.wcs.crpix, wcs.wcs.cdelt = (
        AXIS_TYPES,
        position,
        pixel,
        step_deg,
    )
    return wcs


@dataclass(frozen=True)
class Frame:
    """The plane that touches the sky at the source's centre."""

    centre: Position

    def pixels(self, size: int, pixel_arcmin: float) -> WCS:
        """That of a square image about the centre, with north up and east to the left."""
        step_deg = pixel_arcmin / 60
        return tangent_plane(self.centre, [(size + 1) / 2] * 2, [-step_deg, step_deg])

    def offsets(self, ra_deg: ArrayLike, dec_deg: ArrayLike) -> NDArray[np.float64]:
        """East and north in arcmin."""
        return np.array(self._plane.wcs_world2pix(ra_deg, dec_deg, 1))

    def positions(self, east_arcmin: ArrayLike, north_arcmin: ArrayLike) -> NDArray[np.float64]:
        """The inverse of `offsets`."""
        return np.array(self._plane.wcs_pix2world(east_arcmin, north_arcmin, 1))

    def distance_arcmin(self, position: Position) -> float:
        here, there = (SkyCoord(*each, unit="deg") for each in (self.centre, position))
        return float(here.separation(there).arcmin)

    def to_pixels(self, wcs: WCS) -> NDArray[np.float64]:
        """See `SkyMap`. Over a field of half a degree this linear form is good to 0.01″."""
        middle, *steps = np.transpose(wcs.wcs_world2pix(*self.positions([0, 1, 0], [0, 0, 1]), 0))
        return np.column_stack([*(steps - middle), middle + 0.5])

    @property
    def _plane(self) -> WCS:
        return tangent_plane(self.centre, [0, 0], [1 / 60, 1 / 60])
