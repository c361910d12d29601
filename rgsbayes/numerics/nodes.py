"""Equally spaced grid points."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Nodes(NamedTuple):
    """Equally spaced grid points. Beyond the last one, its value holds."""

    start: float
    step: float
    size: int

    @property
    def points(self) -> NDArray:
        return self.start + self.step * np.arange(self.size)

    def weights(self, values: ArrayLike) -> NDArray:
        """How often mix-and-shift picks each node for each value, as [value, node]."""
        position = np.clip((np.asarray(values) - self.start) / self.step, 0, self.size - 1)
        return np.maximum(0, 1 - np.abs(position[..., None] - np.arange(self.size)))

    def nearest(self, values: NDArray) -> NDArray[np.intp]:
        return np.clip(np.rint((values - self.start) / self.step), 0, self.size - 1).astype(np.intp)
