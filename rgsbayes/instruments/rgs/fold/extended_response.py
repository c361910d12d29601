"""The response matrix of one component, from the fold itself.

An extended source's response depends on where each wavelength is emitted. So a row is the fold of
the component's own light at that wavelength, in all its cells, divided by the flux of that light.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy import float32
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.forward.emission import Emission
from rgsbayes.instruments.rgs.fold.predictor import Predictor
from rgsbayes.instruments.rgs.fold.spectra import Spectra, source_grid
from rgsbayes.source.components.base import Component

#: Light from further than this outside the band, in m λ, comes only through the far wings.
_MARGIN_AA = 1.5
#: There a row spans this many nodes.
_NODES_IN_A_WIDE_ROW = 20


class ComponentLight:
    """One component's absorbed light, on a grid of half the step of an order's fold."""

    def __init__(self, emission: Emission, component: Component, order: int, doppler_factor: float):
        source, values = emission.source, emission.values
        self.alone = Emission(replace(source, components=(component,)), values)
        self._component, self._order = component, order
        self.grid = source_grid(2 * order).before(doppler_factor)
        emitted = component.spectra(values, self.grid).astype(float)
        self._cells = source.absorb(component, emitted, values, self.grid)
        #: Photons cm⁻² s⁻¹ around each node.
        self.photons = self._cells.sum(axis=1)

    def row_starts(self, band_aa: tuple[float, float]) -> NDArray[np.intp]:
        """The first node of each row of a matrix for this band, and the end of the last row."""
        margin, nodes = _MARGIN_AA / self._order, np.arange(self.grid.size + 1)
        edges = self.grid.edges_aa
        near = (edges > band_aa[0] - margin) & (edges < band_aa[1] + margin)
        return nodes[near | (nodes % _NODES_IN_A_WIDE_ROW == 0) | (nodes == self.grid.size)]

    def matrix(
        self, starts: NDArray, predictor: Predictor, readout: sparse.csr_array
    ) -> NDArray[float32]:
        """Counts from one photon cm⁻² s⁻¹ in each row, as [row, bin]. ``predictor`` is of `alone`.

        A row without light takes the shape of the whole component. Elements below zero are kept:
        a net spectrum has true ones, and dropping those that are noise would bias the sum.
        """
        by_cell = self._cells.sum(axis=0)
        whole = by_cell if by_cell.any() else np.ones_like(by_cell)
        spectra = np.zeros(self._cells.shape, float32)
        rows = []
        for first, end in pairwise(starts):
            light = self._cells[first:end]
            if light.sum() * np.sign(whole.sum()) <= 0:  # A line's flux may be negative.
                light = np.broadcast_to(whole, light.shape)
            spectra[first:end] = light / light.sum()
            in_row = Spectra(spectra, 2 * self._order)
            rates = predictor.rates_of(self._component, in_row, self.alone.values)
            rows.append((readout @ rates).astype(float32))
            spectra[first:end] = 0
        return np.array(rows)
