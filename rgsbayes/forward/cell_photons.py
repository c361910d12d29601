"""The fixed photons of one cell, for an instrument that only needs them sent through a mirror."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rgsbayes.numerics.sobol import sobol_digits, to_uniform
from rgsbayes.source.sky.cells import Cells

_CHUNK = 1 << 14
#: Sobol's first two dimensions go to the radii: in the cell, and from the PSF.
_SKY, _MIRROR = [0, 2], [1, 3]


def mean_over_cell(
    cells: Cells,
    cell: int,
    photons: int,
    stream: np.random.Generator,
    total: Callable[[NDArray, NDArray, NDArray], list],
) -> NDArray[np.float64]:
    """``total`` sums anything over photons, given θ, φ and two rows of numbers for the mirror."""
    # Sobol points are even only in a whole power of two, so their number is rounded down to one.
    count = 2 ** (photons.bit_length() - 1)
    uniforms = to_uniform(sobol_digits(4, count, stream), stream)
    chunks = np.split(uniforms, max(1, count // _CHUNK), axis=1)
    totals = [total(*cells.place(cell, each[_SKY].T), each[_MIRROR]) for each in chunks]
    return np.sum(totals, axis=0) / count
