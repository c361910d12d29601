"""A component's absorbed spectra, on the grids that the RGS's folds take."""

import functools
from copy import copy
from itertools import pairwise

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from rgsbayes.forward.emission import Emission
from rgsbayes.instruments.rgs.fold.channel import halvings, wavelength_step_aa
from rgsbayes.instruments.rgs.fold.tally import BAND_AA, FAR_WAVELENGTHS
from rgsbayes.numerics import splines
from rgsbayes.numerics.compiled import compiled
from rgsbayes.numerics.lanes import add_row, whole_lanes
from rgsbayes.source.components.base import Component
from rgsbayes.source.grid import WavelengthGrid


@functools.cache
def source_grid(highest_order: int, doppler_factor: float = 1.0) -> WavelengthGrid:
    """The grid on which spectra are needed. It is never coarser than the atomic tables."""
    step = wavelength_step_aa(max(highest_order, 2))
    grid = WavelengthGrid(BAND_AA[0], step, round((BAND_AA[1] - BAND_AA[0]) / step))
    return grid.before(doppler_factor)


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


class SpectraWeights:
    """The derivative of some number with respect to `Spectra`, to which folds add their parts.

    Idle cells fill the last vector register.
    """

    def __init__(self, cells: int, highest_order: int) -> None:
        size, width = source_grid(highest_order).size, whole_lanes(cells)
        sizes = [size >> level for level in range(halvings(max(highest_order, 2)), -1, -1)]
        self._levels = [np.zeros((each, width), float32) for each in sizes]
        self._cells, self._coarse = cells, np.zeros((FAR_WAVELENGTHS.size, width), float32)

    def for_order(self, order: int) -> NDArray[float32]:
        return self._levels[halvings(order)]

    def add_coarse(self, weights: NDArray) -> None:
        self._coarse[:, : self._cells] += weights

    def gathered(self) -> NDArray[float32]:
        """With respect to the absorbed spectra [node, cell]. This uses the parts up."""
        _add_interpolated(self._levels[0], self._coarse)
        for coarse, fine in pairwise(self._levels):
            splines.add_unhalved(fine, coarse)
        return self._levels[-1][:, : self._cells]


@compiled
def _add_interpolated(spectra: NDArray, coarse: NDArray) -> None:
    """The transpose of `_shared_linearly`."""
    points = len(spectra) // (len(coarse) - 1)
    for node in range(len(coarse) - 1):
        for point in range(points):
            add_row(spectra, node * points + point, 1 - point / points, coarse, node)
            add_row(spectra, node * points + point, point / points, coarse, node + 1)


def spectra_of(
    emission: Emission, component: Component, highest_order: int, doppler_factor: float
) -> Spectra:
    """With every wavelength multiplied by ``doppler_factor``. Data sets share the result."""

    def compute() -> Spectra:
        grid = source_grid(highest_order, doppler_factor)
        return Spectra(emission.absorbed(component, grid), highest_order)

    return emission.of(component, (max(highest_order, 2), doppler_factor), compute)
