"""Tallies: the share of each cell's fixed photons that lands in the region."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from rgsbayes.forward.cell_photons import mean_over_cell
from rgsbayes.instruments.ogip.tables.region import Aperture
from rgsbayes.numerics.random import generator
from rgsbayes.source.sky.cells import Cells

#: One number for each cell needs fewer photons than an order of the RGS, by this factor.
_THRIFT = 2
_FEWEST = 1 << 12


def tally(
    aperture: Aperture,
    curves: range,
    cells: Cells,
    photons: int,
    seed: int,
    mapping: Callable[..., Iterable] = map,
) -> NDArray[np.float64]:
    """Shares [curve, cell], for these ``curves`` of the PSF.

    All regions get the same photons, so the light that one loses is just what its neighbour gains.
    """
    share = max(photons // (_THRIFT * cells.count), _FEWEST)

    def caught(*photons: NDArray) -> list[int]:
        return [aperture.catches(each, *photons).sum() for each in curves]

    def of_cell(cell: int) -> NDArray[np.float64]:
        stream = generator("region tally", seed, cells.key, cell)
        return mean_over_cell(cells, cell, share, stream, caught)

    return np.column_stack(list(mapping(of_cell, range(cells.count))))
