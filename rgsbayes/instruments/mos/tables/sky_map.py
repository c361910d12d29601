"""Maps on the sky around the source: of live time, or of what is masked."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

#: Of EPIC-MOS, about the optical axis.
FIELD_RADIUS_ARCMIN = 14.5
_FLAT_PIXEL_ARCMIN = 0.05


@dataclass(frozen=True)
class SkyMap:
    """Values [row, column], which are zero off the map.

    ``to_pixels`` [2, 3] takes (east, north, 1) to (column, row). Pixel i reaches from i to i + 1.
    """

    values: NDArray
    to_pixels: NDArray[np.float64]

    @classmethod
    def about(cls, values: NDArray, middle: tuple[float, float], pixel_arcmin: float) -> "SkyMap":
        """A square map with north up and east to the left."""
        half, scale = len(values) / 2, 1 / pixel_arcmin
        across, up = [-scale, 0, half + scale * middle[0]], [0, scale, half - scale * middle[1]]
        return cls(values, np.array([across, up]))

    def at(self, east_arcmin: NDArray, north_arcmin: NDArray) -> NDArray:
        column, row = (
            a * east_arcmin + b * north_arcmin + c for a, b, c in self.to_pixels.tolist()
        )
        rows, columns = self.values.shape
        inside = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
        index = row.astype(np.intp) * columns + column.astype(np.intp)
        return self.values.take(index, mode="clip") * inside

    def places(self) -> NDArray[np.float64]:
        """East and north of each pixel's middle, as [2, row, column]."""
        pixels = np.indices(self.values.shape)[::-1] + 0.5 - self.to_pixels[:, 2, None, None]
        return np.tensordot(np.linalg.inv(self.to_pixels[:, :2]), pixels, 1)

    def reach_arcmin(self, middle: tuple[float, float] = (0.0, 0.0)) -> float:
        """A radius about ``middle`` that holds every pixel that is not zero."""
        east, north = self.places()[:, self.values > 0]
        diagonal = np.linalg.norm(np.linalg.inv(self.to_pixels[:, :2]))
        return float(np.hypot(east - middle[0], north - middle[1]).max() + diagonal)

    def times(self, factor: NDArray | float) -> "SkyMap":
        return replace(self, values=(self.values * factor).astype(np.float32))


def flat_exposure(seconds: float, axis_arcmin: tuple[float, float]) -> SkyMap:
    """The whole field of view, with no gaps or bad pixels."""
    size = round(2 * FIELD_RADIUS_ARCMIN / _FLAT_PIXEL_ARCMIN)
    square = SkyMap.about(np.full((size, size), seconds), axis_arcmin, _FLAT_PIXEL_ARCMIN)
    east, north = square.places()
    off_axis = np.hypot(east - axis_arcmin[0], north - axis_arcmin[1])
    return square.times(off_axis <= FIELD_RADIUS_ARCMIN)
