"""The effective area on axis, and the CCD's redistribution of energies."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from rgsbayes.constants import FWHM_PER_SIGMA

#: (keV, cm²): round figures with the outline of one MOS camera's area.
_BUILTIN_AREA = (
    *((0.1, 0), (0.3, 60), (0.5, 160), (0.6, 150), (1.0, 300), (1.5, 440), (1.8, 430), (1.9, 350)),
    *((2.2, 360), (2.3, 280), (4.0, 315), (5.0, 275), (6.0, 200), (8.0, 70), (10.0, 20), (12.0, 5)),
)


@dataclass(frozen=True)
class SpectralResponse:
    """An ARF and an RMF on the same true energies. All edges ascend."""

    true_edges_kev: NDArray[np.float64]
    area_cm2: NDArray[np.float64]  #: constant within each row
    channel_edges_kev: NDArray[np.float64]
    redistribution: NDArray[np.float32]  #: [row, channel]; a row sums to 1 at most
    origin: str

    def area_at(self, energy_kev: NDArray) -> NDArray[np.float64]:
        return np.pad(self.area_cm2, 1)[self.true_edges_kev.searchsorted(energy_kev, side="right")]

    def mixing(self, energy_kev: NDArray) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """An energy is redistributed as a mixture of two rows: the lower, and the next's share."""
        middles = (self.true_edges_kev[1:] + self.true_edges_kev[:-1]) / 2
        position = np.interp(energy_kev, middles, np.arange(len(middles)))
        row = np.minimum(position.astype(np.intp), len(middles) - 2)
        return row, position - row

    def chances(self, energy_kev: NDArray, grouping: NDArray) -> NDArray[np.float64]:
        """The chance [energy, bin] of each bin, where ``grouping`` is [channel, bin]."""
        row, share = self.mixing(energy_kev)
        grouped = self.redistribution @ grouping
        return grouped[row] + share[:, None] * (grouped[row + 1] - grouped[row])

    def draw_channels(self, energy_kev: NDArray, mix: NDArray, level: NDArray) -> NDArray[np.intp]:
        """A channel from two uniform numbers. One past the last means that the charge was lost."""
        row, share = self.mixing(energy_kev)
        row += mix < share
        channels = self.redistribution.shape[1]
        return self._cumulative.searchsorted(row + level.astype(float), "right") - row * channels

    def energies_in(self, channels: NDArray, uniforms: NDArray) -> NDArray[np.float64]:
        """Measured energies, spread evenly over their channels."""
        edges = self.channel_edges_kev
        return edges[channels] + uniforms * np.diff(edges)[channels]

    @functools.cached_property
    def _cumulative(self) -> NDArray[np.float64]:
        """Each row's cumulative chances plus its number: one ascending array for all rows."""
        within = np.minimum(self.redistribution.cumsum(axis=1, dtype=float), 1)
        return (within + np.arange(len(within))[:, None]).ravel()


@functools.cache
def builtin_response() -> SpectralResponse:
    """For simulations: Gaussian lines, 81 eV wide at 1.5 keV and 151 eV at 6.4 keV (FWHM)."""
    true_kev, channels_kev = np.linspace(0.1, 12, 2381), np.linspace(0, 12, 801)
    middles = (true_kev[1:] + true_kev[:-1]) / 2
    sigma_kev = np.sqrt(0.04**2 + 0.0033 * middles) / FWHM_PER_SIGMA
    chances = np.diff(ndtr((channels_kev - middles[:, None]) / sigma_kev[:, None]), axis=1)
    area_cm2 = np.interp(middles, *np.transpose(_BUILTIN_AREA))
    chances[chances < 1e-9] = 0
    origin = "built-in outline of a MOS camera, for simulations only"
    return SpectralResponse(true_kev, area_cm2, channels_kev, chances.astype(np.float32), origin)
