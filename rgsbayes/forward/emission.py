"""A source's absorbed spectra at one set of values, on the grids that folds take."""

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from rgsbayes.compiled import kernel
from rgsbayes.forward import splines
from rgsbayes.forward.channel import halvings, wavelength_step_aa
from rgsbayes.forward.tally import BAND_AA, FAR_WAVELENGTHS
from rgsbayes.lanes import add_row
from rgsbayes.source.component import Component
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values


def source_grid(highest_order: int) -> WavelengthGrid:
    """The grid on which spectra are needed. It is never coarser than the atomic tables."""
    step = wavelength_step_aa(max(highest_order, 2))
    return WavelengthGrid(BAND_AA[0], step, round((BAND_AA[1] - BAND_AA[0]) / step))


class Spectra:
    """One component's absorbed spectra as [node, cell], at the resolution of each order."""

    def __init__(
        self, spectra: NDArray[float32], transmission: NDArray[float32], highest_order: int
    ) -> None:
        self._levels = [_absorbed(np.ascontiguousarray(spectra, float32), transmission)]
        for _ in range(halvings(max(highest_order, 2))):
            self._levels.insert(0, splines.halve(self._levels[0]))
        #: On the far tally's wavelengths.
        self.coarse = _shared_linearly(self._levels[0], FAR_WAVELENGTHS.size)

    def for_order(self, order: int) -> NDArray[float32]:
        return self._levels[halvings(order)]


@kernel
def _absorbed(spectra: NDArray, transmission: NDArray) -> NDArray:
    out = np.zeros(spectra.shape, float32)
    for node in range(len(out)):
        add_row(out, node, transmission[node], spectra, node)
    return out


@kernel
def _shared_linearly(spectra: NDArray, size: int) -> NDArray:
    points, coarse = len(spectra) // (size - 1), np.zeros((size, spectra.shape[1]), float32)
    for point in range(points):
        for node in range(size - 1):
            add_row(coarse, node, 1 - point / points, spectra, node * points + point)
            add_row(coarse, node + 1, point / points, spectra, node * points + point)
    return coarse


class Emission:
    """A source at one set of parameter values. Data sets share the spectra that it computes."""

    def __init__(self, source: SourceModel, values: Values) -> None:
        self.source, self.values = source, values
        self._spectra: dict[tuple, Spectra] = {}

    def spectra(self, component: Component, highest_order: int, stretch: float) -> Spectra:
        """Absorbed spectra, with every wavelength multiplied by ``stretch``."""
        key = (component.name, max(highest_order, 2), stretch)
        if key not in self._spectra:
            grid = source_grid(highest_order).before(stretch)
            transmission = self.source.transmission(self.values, grid)
            spectra = component.spectra(self.values, grid)
            self._spectra[key] = Spectra(spectra, transmission, highest_order)
        return self._spectra[key]
