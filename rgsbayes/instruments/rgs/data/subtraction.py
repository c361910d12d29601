"""Background subtraction, for replicates of net and fluxed spectra."""

import numpy as np
from numpy.typing import NDArray


def subtracted(
    total: NDArray, background: NDArray, ratio: NDArray | float
) -> tuple[NDArray, NDArray]:
    """Net counts and their errors, from counts in a region and in one 1 / ``ratio`` as large.

    They are not rounded, since the rounding of real data is undone.
    """
    return total - ratio * background, np.sqrt(total + ratio**2 * background)
