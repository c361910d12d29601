"""A background that does not pass the mirror: a power law and lines, in counts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import exprel, ndtr

from rgsbayes.formats.ogip.response import ChannelGrid, Response
from rgsbayes.numerics.banded import Banded
from rgsbayes.source.parameter import Values

#: A power law starts here, since the first channel of many a matrix starts at 0.
_LOWEST_KEV = 0.01
_NARROWEST_KEV = 1e-9


class Redistribution:
    """From rates in some ranges of energy to counts in bins, by ``weights`` [bin, channel].

    Without a response of its own, each channel takes what lies between its bounds.
    """

    def __init__(
        self, response: Response | None, channels: ChannelGrid, weights: sparse.csr_array
    ) -> None:
        if response is None:
            ends_kev, matrix = np.array([channels.lower_kev, channels.upper_kev]), weights
        else:
            ends_kev = np.hstack([[b.edges_kev[:-1], b.edges_kev[1:]] for b in response.blocks])
            matrix = weights @ sparse.vstack([each.chances for each in response.blocks]).T
        matrix = sparse.csr_array(matrix)
        used = np.unique(matrix.indices)
        self.ends_kev, self._matrix = ends_kev[:, used], Banded(matrix[:, used])

    def __call__(self, rates: NDArray) -> NDArray[np.float32]:
        return self._matrix @ rates

    def of_line(self, energy_kev: float, sigma_kev: float) -> NDArray[np.float32]:
        """For 1 count a second."""
        lower, upper = ndtr((self.ends_kev - energy_kev) / max(sigma_kev, _NARROWEST_KEV))
        return self(upper - lower)

    def of_power_law(self, index: str) -> Callable[[Values], NDArray[np.float32]]:
        """For 1 count s⁻¹ keV⁻¹ at 1 keV, with the index that this parameter has."""
        lower, upper = np.log(np.maximum(self.ends_kev, _LOWEST_KEV))
        return _PowerLaw(self, index, lower, upper - lower)


@dataclass(frozen=True)
class _PowerLaw:
    redistribution: Redistribution
    index: str
    log_lower: NDArray
    log_width: NDArray

    def __call__(self, values: Values) -> NDArray[np.float32]:
        power, width = 1 - values[self.index], self.log_width
        return self.redistribution(np.exp(power * self.log_lower) * width * exprel(power * width))
