"""Detected events, real or simulated."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rgsbayes.forward.events import EventTable


@dataclass(frozen=True)
class Events(EventTable):
    """One row an event, in SAS's aspect-corrected coordinates."""

    camera: NDArray[np.uint8]  #: 1 or 2
    beta_rad: NDArray[np.float32]  #: BETA_CORR
    y_rad: NDArray[np.float32]  #: XDSP_CORR
    pulse_height_ev: NDArray[np.float32]  #: PI, in whole eV

    @classmethod
    def empty(cls, count: int = 0) -> Self:
        """Room for ``count`` events, not filled in."""
        beta, y, pulse_height = np.empty((3, count), np.float32)
        return cls(np.empty(count, np.uint8), beta, y, pulse_height)
