"""Expected counts of a source in an imager's bins, smooth in every parameter."""

from dataclasses import replace

import numpy as np
from numpy import float32
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.datasets.own import OwnView
from rgsbayes.forward.emission import Emission
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.mos.fold.tally import tally
from rgsbayes.instruments.mos.selection import AnnularBins, EnergyBins
from rgsbayes.instruments.mos.simulator.simulator import Imager
from rgsbayes.source.components.base import Component
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel

_STEP_AA = 0.01  # that of the atomic tables
#: Knots are this far apart at 1 keV, a sixth of a MOS line's σ, and spread as √E.
_KNOT_STEP_KEV = 0.005


class SpectralFold:
    """The ARF and the RMF, from spectra on a fine grid to energy bins.

    The area, which has edges, acts on the grid. The light is then shared between about a thousand
    knots, among which the redistribution and the tallies are linear.
    """

    def __init__(self, imager: Imager, bins: EnergyBins, doppler_factor: float = 1.0) -> None:
        seen = WavelengthGrid.filling(*imager.band_aa, _STEP_AA)
        #: Where spectra are needed, before ``doppler_factor`` acts on their wavelengths.
        self.grid = seen.before(doppler_factor)
        energies_kev, response = HC_KEV_AA / seen.nodes_aa, imager.response

        steps = np.floor(2 * np.sqrt(energies_kev) / _KNOT_STEP_KEV)
        knots = np.union1d(np.unique(steps, return_index=True)[1], [seen.size - 1])
        self.knots_kev = energies_kev[knots]
        sharing = _linear_sharing(knots)
        within_node = (np.arange(16)[:, None] - 7.5) / 16 * seen.step_aa
        area_cm2 = response.area_at(HC_KEV_AA / (seen.nodes_aa + within_node)).mean(axis=0)
        self._collecting = sparse.csr_array(sharing * area_cm2, dtype=float32)

        chances = response.chances(energies_kev, bins.grouping)
        # This takes off the variance of step²/3 that the grid adds to a line.
        chances[1:-1] -= np.diff(chances, 2, axis=0) / 6
        fitted = spsolve(sparse.csc_array(sharing @ sharing.T), sharing @ chances)
        fitted[np.abs(fitted) < 1e-12] = 0  # subnormal numbers would slow the products down
        self._chances = fitted.astype(float32).reshape(len(knots), len(bins))

    def on_knots(self, spectra: NDArray[float32]) -> NDArray[float32]:
        """Counts a second [knot, cell] on axis, from absorbed spectra [node, cell]."""
        return self._collecting @ spectra

    def in_bins(self, counts: NDArray) -> NDArray:
        """From [knot, annulus] to [annulus, energy bin]."""
        return counts.T @ self._chances

    def transposed(self, weights: NDArray, seconds: NDArray) -> NDArray[float32]:
        """From weights [annulus, energy bin] to [node, cell], by a tally [knot, cell, annulus]."""
        return self._collecting.T @ (seconds @ (self._chances @ weights.T)[..., None])[..., 0]


class ImagerPredictor:
    """Folds a source's cells with their tallies."""

    def __init__(
        self,
        imager: Imager,
        bins: AnnularBins,
        source: SourceModel,
        own: OwnView,
        tallying: Tallying,
    ) -> None:
        self._own, self._fold = own, SpectralFold(imager, bins.energies, own.doppler_factor)
        distinct = {each.cells.key: each.cells for each in source.components}
        drawing = tallying.photons, tallying.seed, tallying.threads
        seconds = {
            key: tally(imager, bins, cells, *drawing)(self._fold.knots_kev).astype(float32)
            for key, cells in distinct.items()
        }
        self._seconds = {each.name: seconds[each.cells.key] for each in source.components}

    def counts(self, emission: Emission, gain: float = 1.0) -> NDArray[float32]:
        """By [annulus, energy bin], if every energy is measured ``gain`` times too high."""
        grid, arriving = self._grid(emission, gain), []
        for component in emission.source.components:
            rates = self._fold.on_knots(emission.absorbed(component, grid))
            arriving.append(rates[:, None] @ self._seconds[component.name])
        counts = self._fold.in_bins(np.sum(arriving, axis=0)[:, 0])
        return counts * float32(self._own.scale(emission.values))

    def transposed(
        self, emission: Emission, component: Component, weights: NDArray[float32]
    ) -> list[tuple[WavelengthGrid, NDArray]]:
        """The derivative of Σ weights × `counts` with respect to a component's absorbed spectra."""
        scaled = weights * float32(self._own.scale(emission.values))
        return [
            (self._grid(emission), self._fold.transposed(scaled, self._seconds[component.name]))
        ]

    def _grid(self, emission: Emission, gain: float = 1.0) -> WavelengthGrid:
        grid = self._fold.grid.before(1 / gain)
        offset_aa = self._own.wavelength_offset(emission.values)
        return replace(grid, start_aa=grid.start_aa - offset_aa / self._own.doppler_factor)


def _linear_sharing(knots: NDArray[np.intp]) -> sparse.csr_array:
    """The share [knot, node] of each node that goes to the knots on either side of it."""
    nodes = np.arange(knots[-1] + 1)
    position = np.interp(nodes, knots, np.arange(len(knots)))
    below = np.minimum(position.astype(np.intp), len(knots) - 2)
    shares = np.concatenate([below + 1 - position, position - below])
    return sparse.csr_array((shares, (np.concatenate([below, below + 1]), np.tile(nodes, 2))))
