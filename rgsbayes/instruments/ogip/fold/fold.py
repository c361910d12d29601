"""Expected counts of a source in a spectrum's bins, smooth in every parameter."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.datasets.own import OwnView
from rgsbayes.forward.emission import Emission
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.ogip.fold.spectral import SpectralFold
from rgsbayes.instruments.ogip.fold.tally import tally
from rgsbayes.instruments.ogip.tables.region import Aperture
from rgsbayes.source.components.base import Component
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel
from rgsbayes.source.sky.cells import Cells


class SpectrumFold:
    """Sums each component's cells by their shares of the region, and folds the one spectrum.

    The statistic has ``size`` bins. Any beyond the fold's are a background's, and get no light.
    The value ``gain_name``, which only the error budget sets, is the energy scale's error.
    """

    def __init__(
        self,
        spectral: SpectralFold,
        aperture: Aperture | None,
        size: int,
        source: SourceModel,
        own: OwnView,
        gain_name: str,
        tallying: Tallying,
    ) -> None:
        self._spectral, self._size, self._own = spectral, size, own
        self.gain_name = gain_name
        distinct = {each.cells.key: each.cells for each in source.components}
        shares = {key: self._tallied(aperture, cells, tallying) for key, cells in distinct.items()}
        self._shares = {each.name: shares[each.cells.key] for each in source.components}

    def __call__(self, emission: Emission) -> NDArray[float32]:
        return self.counts(emission, self.arriving(emission))

    def arriving(self, emission: Emission) -> list[NDArray[float32]]:
        """The light in the region, on each grid."""
        spectra = []
        for index, grid in enumerate(self._grids(emission)):
            total = np.zeros(grid.size, float32)
            for component in emission.source.components:
                light, shares = (
                    emission.absorbed(component, grid),
                    self._shares[component.name][index],
                )
                total += (
                    np.dot(light, shares)
                    if shares.ndim == 1
                    else np.einsum("nc,nc->n", light, shares)
                )
            spectra.append(total)
        return spectra

    def counts(self, emission: Emission, arriving: list[NDArray]) -> NDArray[float32]:
        counts, own = np.zeros(self._size, float32), self._spectral.counts(arriving)
        counts[: len(own)] = own * float32(self._own.scale(emission.values))
        return counts

    def transposed(
        self, emission: Emission, component: Component, weights: NDArray
    ) -> list[tuple[WavelengthGrid, NDArray[float32]]]:
        """The derivatives [node, cell] of ``weights @ self(emission)`` by absorbed spectra."""
        scaled = weights[: self._spectral.size] * self._own.scale(emission.values)
        parts = (
            self._grids(emission),
            self._spectral.transposed(scaled),
            self._shares[component.name],
        )
        return [
            (grid, by_node[:, None] * shares) for grid, by_node, shares in zip(*parts, strict=True)
        ]

    def _grids(self, emission: Emission) -> Iterator[WavelengthGrid]:
        """Where the light left the source that is seen on the fold's grids."""
        offset_aa = self._own.wavelength_offset(emission.values)
        gain = 1 + emission.values.get(self.gain_name, 0.0)
        for grid in self._spectral.grids:
            moved = replace(grid, start_aa=grid.start_aa - offset_aa) if offset_aa else grid
            yield moved.before(self._own.doppler_factor / gain)

    def _tallied(
        self, aperture: Aperture | None, cells: Cells, tallying: Tallying
    ) -> list[NDArray]:
        """On each grid, shares [cell], or [node, cell] if they depend on the energy."""
        grids = self._spectral.grids
        if aperture is None:
            return [np.ones(cells.count, float32)] * len(grids)
        nodes_kev = aperture.energies_kev
        ends_kev = HC_KEV_AA / np.array([grids[-1].edges_aa[-1], grids[0].edges_aa[0]])
        lowest, highest = np.interp(ends_kev, nodes_kev, np.arange(len(nodes_kev)))
        curves = range(math.floor(lowest), math.ceil(highest) + 1)
        shares = tally(
            aperture, curves, cells, tallying.photons, tallying.seed, tallying.threads.map
        )
        if len(shares) == 1:
            return [shares[0].astype(float32)] * len(grids)
        return [
            np.column_stack(
                [np.interp(HC_KEV_AA / grid.nodes_aa, nodes_kev[curves], own) for own in shares.T]
            ).astype(float32)
            for grid in grids
        ]
