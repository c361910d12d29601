"""The exposure map, i of equation 8."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.instruments.rgs.tables.geometry import m_lambda


class Axis(NamedTuple):
    """Equal channels."""

    start: float  #: the lower edge of the first
    step: float  #: positive
    size: int

    @property
    def edges(self) -> NDArray:
        return self.start + self.step * np.arange(self.size + 1)

    @property
    def centres(self) -> NDArray:
        return self.start + self.step * (np.arange(self.size) + 0.5)


@dataclass(frozen=True)
class ExposureMap:
    """Live seconds of one camera, constant within a channel and zero outside the grid."""

    seconds: NDArray[np.float32]  #: indexed [cross-dispersion, dispersion]
    dispersion: Axis  #: β in radians, or m λ in Å
    cross_dispersion: Axis  #: y in radians
    in_beta: bool

    def m_lambda_edges(self, alpha_rad: float) -> NDArray:
        """Edges of the dispersion channels in Å, for the prime source's incidence angle."""
        edges = self.dispersion.edges
        return m_lambda(edges, alpha_rad) if self.in_beta else edges
