"""The part of the sky from which a spectrum was extracted. Offsets are in arcmin."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from regions import PixCoord, PixelRegion

from rgsbayes.instruments.ogip.tables.psf import Psf


class Region(Protocol):
    def contains(self, east: NDArray, north: NDArray) -> NDArray[np.bool_]: ...


@dataclass(frozen=True)
class Annulus:
    radii: tuple[float, float]
    middle: tuple[float, float] = (0.0, 0.0)

    def contains(self, east: NDArray, north: NDArray) -> NDArray[np.bool_]:
        squared = (east - self.middle[0]) ** 2 + (north - self.middle[1]) ** 2
        return (squared >= self.radii[0] ** 2) & (squared < self.radii[1] ** 2)


@dataclass(frozen=True)
class Box:
    """A width and a height. The height points `angle_deg` east of north, as in DS9."""

    sides: tuple[float, float]
    angle_deg: float = 0.0
    middle: tuple[float, float] = (0.0, 0.0)

    def contains(self, east: NDArray, north: NDArray) -> NDArray[np.bool_]:
        east, north = east - self.middle[0], north - self.middle[1]
        cosine, sine = (turn(math.radians(self.angle_deg)) for turn in (math.cos, math.sin))
        across, along = east * cosine - north * sine, east * sine + north * cosine
        width, height = self.sides
        # Half open, so that two boxes that touch share no point.
        return (np.floor(across / width + 0.5) == 0) & (np.floor(along / height + 0.5) == 0)


@dataclass(frozen=True)
class Shapes:
    """Within any included shape and no excluded one, on pixels with east to the left."""

    included: tuple[PixelRegion, ...]
    excluded: tuple[PixelRegion, ...]
    pixel_arcmin: float

    def contains(self, east: NDArray, north: NDArray) -> NDArray[np.bool_]:
        x, y = -east / self.pixel_arcmin, north / self.pixel_arcmin
        inside = np.zeros(len(x), bool)
        for is_included, shapes in ((True, self.included), (False, self.excluded)):
            for shape in shapes:
                left, right, bottom, top = shape.bounding_box.extent
                (near,) = np.nonzero((x >= left) & (x <= right) & (y >= bottom) & (y <= top))
                inside[near[shape.contains(PixCoord(x[near], y[near]))]] = is_included
        return inside


@dataclass(frozen=True)
class Aperture:
    """A region behind a mirror. With no `psf`, the mirror is perfect."""

    region: Region
    psf: Psf | None
    #: A factor on the PSF's radii, for the error budget.
    widening: float = 1.0

    @property
    def energies_kev(self) -> NDArray[np.float64]:
        return self.psf.energies_kev if self.psf else np.ones(1)

    def catches(self, curve: int, theta: NDArray, phi: NDArray, uniforms: NDArray) -> NDArray:
        """Which photons land in the region, given two rows of uniform numbers.

        θ points south and φ east, as for any instrument without a position angle.
        """
        east, north = phi, -theta
        if self.psf:
            radius = self.widening * self.psf.radius_arcmin(curve, uniforms[0])
            angle = 2 * np.pi * uniforms[1]
            east, north = east + radius * np.cos(angle), north + radius * np.sin(angle)
        return self.region.contains(east, north)
