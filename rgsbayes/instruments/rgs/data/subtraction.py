"""Background subtraction as SAS does it, for replicates of net and fluxed spectra."""

import numpy as np
from numpy.typing import NDArray


def subtracted(
    total: NDArray, background: NDArray, ratio: NDArray | float
) -> tuple[NDArray, NDArray]:
    """Net counts and their errors, from counts in a region and in one 1 / ``ratio`` as large.

    SAS rounds the difference to a whole number, and gives an empty channel an error of 1.
    """
    variance = total + ratio**2 * background
    return np.rint(total - ratio * background), np.sqrt(np.where(variance > 0, variance, 1))
