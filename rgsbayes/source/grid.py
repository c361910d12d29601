"""The wavelengths at which spectra are evaluated."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

#: Photons are drawn from bins of this width, about the resolution of the absorption table.
PHOTON_STEP_AA = 0.002
#: Below the RGS's band, such a bin is as wide as a calorimeter's lines, and is cut into parts.
_HARD_AA, _HARD_PARTS = 4.0, 16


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
        return WavelengthGrid(
            self.start_aa / factor, self.step_aa / factor, self.size, self.is_sharp
        )

    def spread(self, in_bins: NDArray) -> NDArray:
        """On a sharp grid, what a formula gives in each bin, with its lines as wide as our own.

        A bin adds the variance step²/12, but a fold takes off the step²/3 of a B-spline.
        """
        if not self.is_sharp:
            return in_bins
        return in_bins + np.pad(np.diff(in_bins, 2) / 8, 1)

    @property
    def nodes_aa(self) -> NDArray[np.float64]:
        return self.start_aa + self.step_aa * np.arange(self.size, dtype=np.float64)

    @property
    def edges_aa(self) -> NDArray[np.float64]:
        """The `size + 1` points half a step to either side of the nodes."""
        return self.start_aa + self.step_aa * np.arange(-0.5, self.size, dtype=np.float64)


def sharpened(edges_aa: NDArray[np.float64]) -> NDArray[np.float64]:
    """The edges of bins for photons, with more of them for hard X-rays."""
    hard, numbers = np.count_nonzero(edges_aa[1:] < _HARD_AA), np.arange(len(edges_aa))
    places = np.append(np.arange(hard * _HARD_PARTS) / _HARD_PARTS, numbers[hard:])
    return np.interp(places.astype(float), numbers, edges_aa)
