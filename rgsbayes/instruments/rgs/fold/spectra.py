"""A component's absorbed spectra, on the grids that the RGS's folds take."""

from copy import copy

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from rgsbayes.forward.emission import Emission
from rgsbayes.instruments.rgs.fold.channel import halvings, wavelength_step_aa
from rgsbayes.instruments.rgs.fold.tally import BAND_AA, FAR_WAVELENGTHS
from rgsbayes.numerics import splines
from rgsbayes.numerics.compiled import compiled
from rgsbayes.numerics.lanes import add_row
from rgsbayes.source.components.base import Component
from rgsbayes.source.grid import WavelengthGrid


def source_grid(highest_order: int) -> WavelengthGrid:
    """The grid on which spectra are needed. It is never coarser than the atomic tables."""
    step = wavelength_step_aa(max(highest_order, 2))
    return WavelengthGrid(BAND_AA[0], step, round((BAND_AA[1] - BAND_AA[0]) / step))


class Spectra:
    """One component's absorbed spectra as [node, cell], at the resolution of each order."""

    def __init__(self, absorbed: NDArray[float32], highest_order: int) -> None:
        self._levels = [np.ascontiguousarray(absorbed, float32)]
        for _ in range(halvings(max(highest_order, 2))):
            self._levels.insert(0, splines.halve(self._levels[0]))
        #: On the far tally's wavelengths.
        self.coarse = _shared_linearly(self._levels[0], FAR_WAVELENGTHS.size)

    def for_order(self, order: int) -> NDArray[float32]:
        return self._levels[halvings(order)]

    def __add__(self, other: "Spectra") -> "Spectra":
        both = copy(self)
        both._levels = [a + b for a, b in zip(self._levels, other._levels, strict=True)]
        both.coarse = self.coarse + other.coarse
        return both


@compiled
def _shared_linearly(spectra: NDArray, size: int) -> NDArray:
    points, coarse = len(spectra) // (size - 1), np.zeros((size, spectra.shape[1]), float32)
    for point in range(points):
        for node in range(size - 1):
            add_row(coarse, node, 1 - point / points, spectra, node * points + point)
            add_row(coarse, node + 1, point / points, spectra, node * points + point)
    return coarse


def spectra_of(
    emission: Emission, component: Component, highest_order: int, doppler_factor: float
) -> Spectra:
    """With every wavelength multiplied by ``doppler_factor``. Data sets share the result."""

    def compute() -> Spectra:
        grid = source_grid(highest_order).before(doppler_factor)
        return Spectra(emission.absorbed(component, grid), highest_order)

    return emission.of(component, (max(highest_order, 2), doppler_factor), compute)
