"""The step over which a prediction's derivative is taken."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

#: The step is this many σ of the parameter, with the others held.
_STEP_SIGMA = 0.3
_TRIAL_STEP = 1e-3


def step_for(slope: Callable[[float], NDArray], limits: tuple[float, float]) -> float:
    """Long enough to rise above the rounding of single precision, and short enough to be linear.

    ``slope`` gives the derivative over a step, in σ of each bin. Steps are in widths of the prior.
    """
    return float(np.clip(_STEP_SIGMA / (np.linalg.norm(slope(_TRIAL_STEP)) + 1), *limits))
