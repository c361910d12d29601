"""The wavelengths at which spectra are evaluated."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class WavelengthGrid:
    """Evenly spaced nodes in the observed frame: node i is at `start_aa + i * step_aa`."""

    start_aa: float
    step_aa: float
    size: int
    #: Whether it serves an instrument that resolves the bins of the atomic tables.
    is_sharp: bool = False

    @classmethod
    def filling(cls, lower_aa: float, upper_aa: float, coarsest_aa: float) -> "WavelengthGrid":
        """The grid whose `edges_aa` run from one end of a band to the other."""
        size = math.ceil((upper_aa - lower_aa) / coarsest_aa)
        step_aa = (upper_aa - lower_aa) / size
        return cls(lower_aa + step_aa / 2, step_aa, size)

    def before(self, factor: float) -> "WavelengthGrid":
        """Where the nodes lay before every wavelength was multiplied by ``factor``."""
        return replace(self, start_aa=self.start_aa / factor, step_aa=self.step_aa / factor)

    @property
    def nodes_aa(self) -> NDArray[np.float64]:
        return self.start_aa + self.step_aa * np.arange(self.size, dtype=np.float64)

    @property
    def edges_aa(self) -> NDArray[np.float64]:
        """The `size + 1` points half a step to either side of the nodes."""
        return self.start_aa + self.step_aa * np.arange(-0.5, self.size, dtype=np.float64)
