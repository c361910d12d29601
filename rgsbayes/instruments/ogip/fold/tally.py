"""Tallies: the share of each cell's fixed photons that lands in the region."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from rgsbayes.instruments.ogip.tables.region import Aperture
from rgsbayes.numerics.random import generator
from rgsbayes.numerics.sobol import sobol_digits, to_uniform
from rgsbayes.source.sky.cells import Cells

#: One number for each cell needs fewer photons than an order of the RGS, by this factor.
_THRIFT = 2
_FEWEST, _CHUNK = 1 << 12, 1 << 14
#: Sobol's first two dimensions go to the radii: in the cell, and from the PSF.
_SKY, _MIRROR = [0, 2], [1, 3]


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
    # Sobol points are even only in a whole power of two, so the share is rounded down to one.
    count = 2 ** (max(photons // (_THRIFT * cells.count), _FEWEST).bit_length() - 1)

    def of_cell(cell: int) -> NDArray[np.float64]:
        stream = generator("region tally", seed, cells.key, cell)
        uniforms = to_uniform(sobol_digits(4, count, stream), stream)
        caught = np.zeros(len(curves))
        for chunk in np.split(uniforms, max(1, count // _CHUNK), axis=1):
            theta, phi = cells.place(cell, chunk[_SKY].T)
            caught += [aperture.catches(each, theta, phi, chunk[_MIRROR]).sum() for each in curves]
        return caught / count

    return np.column_stack(list(mapping(of_cell, range(cells.count))))
