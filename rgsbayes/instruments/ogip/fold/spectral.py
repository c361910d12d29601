"""From spectra on grids to the rows of a matrix, and from those to the selected bins."""

import numpy as np
from numpy import float32
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.constants import FWHM_PER_SIGMA, HC_KEV_AA
from rgsbayes.instruments.ogip.fold.grids import Segment, segments
from rgsbayes.instruments.ogip.tables.spectrometer import Spectrometer
from rgsbayes.numerics.banded import Banded
from rgsbayes.source.grid import WavelengthGrid

#: An energy is in a tail if less than this share of its counts is selected.
_TAIL = 0.1
#: The cumulative flux is interpolated between this many edges of nodes to either side.
_REACH = 3
_PIECES_PER_BLEND = 48


class SpectralFold:
    """The area and the matrix. ``summing`` [bin, channel] must select some of their light.

    Each row gets the integral of the spectrum over its own energies, as in XSPEC.
    """

    def __init__(self, meter: Spectrometer, summing: sparse.csr_array) -> None:
        response, self.size = meter.response, summing.shape[0]
        weights = sparse.csr_array(summing * (meter.exposure_s * meter.area_scale), dtype=float32)
        # With longer indices than the matrix has, every product would copy its own.
        weights.indices, weights.indptr = (
            each.astype(np.int32) for each in (weights.indices, weights.indptr)
        )
        picked = weights.sum(axis=0) > 0
        selected = [each.chances @ picked.astype(float32) for each in response.blocks]
        reaching_cm2 = response.area_cm2 * sum(
            response.spread(block, np.abs(own))
            for block, own in zip(response.blocks, selected, strict=True)
        )
        is_needed = (reaching_cm2 > 0) & (response.edges_kev[1:] > meter.lowest_kev)
        edges_aa = HC_KEV_AA / np.maximum(response.edges_kev, meter.lowest_kev)
        ends_aa = np.array([edges_aa[1:], edges_aa[:-1]])[:, is_needed]
        sigma_aa = (HC_KEV_AA * response.fwhm_kev / response.middles_kev**2)[
            is_needed
        ] / FWHM_PER_SIGMA
        is_tail = (reaching_cm2 < _TAIL * response.effective_area_cm2)[is_needed]
        cut = segments(ends_aa, sigma_aa, is_tail)
        #: Where spectra are needed, as the telescope sees them.
        self.grids = [each.grid for each in cut]

        areas, self._blocks = [], list[Banded]()
        for block, own in zip(response.blocks, selected, strict=True):
            row = response.rows_of(block)[is_needed]
            (inside,) = np.nonzero(np.append(own, 0)[row])
            rows, place = np.unique(row[inside], return_inverse=True)
            parts = response.area_cm2[is_needed][inside], (place, inside)
            areas.append(sparse.csr_array(parts, shape=(len(rows), len(row))))
            self._blocks.append(Banded(weights @ block.chances[rows].T))
        self._firsts = np.cumsum([0, *(each.shape[0] for each in areas)])
        area = sparse.vstack(areas, format="csr")
        self._collecting = [Banded(area @ _integrals(each, ends_aa)) for each in cut]

    def counts(self, spectra: list[NDArray]) -> NDArray[float32]:
        """From photons cm⁻² s⁻¹ at the nodes of each grid."""
        rates = [each @ own for each, own in zip(self._collecting, spectra, strict=True)]
        by_row, firsts = sum(rates[1:], rates[0]), self._firsts
        first, *others = (
            each @ by_row[firsts[n] : firsts[n + 1]] for n, each in enumerate(self._blocks)
        )
        return sum(others, first)

    def transposed(self, weights: NDArray) -> list[NDArray[float32]]:
        """The derivatives of ``weights @ counts`` at the nodes of each grid."""
        by_row = np.concatenate([each.transposed(weights) for each in self._blocks])
        return [each.transposed(by_row) for each in self._collecting]


def _integrals(segment: Segment, ends_aa: NDArray) -> sparse.csr_array:
    """[range, node]: a segment's share of the light in each range. They descend in wavelength."""
    lower_aa, upper_aa = ends_aa[:, ::-1]
    blends = (np.linspace(*each, _PIECES_PER_BLEND + 1) for each in segment[1:])
    cuts_aa = np.unique(np.concatenate([lower_aa, upper_aa, *blends]))
    middles_aa = (cuts_aa[1:] + cuts_aa[:-1]) / 2
    own, shares = lower_aa.searchsorted(middles_aa) - 1, segment.share(middles_aa)
    (pieces,) = np.nonzero((own >= 0) & (middles_aa < upper_aa[own]) & (shares > 0))
    places = len(lower_aa) - 1 - own[pieces], np.arange(len(pieces))
    joining = sparse.csr_array((shares[pieces], places), shape=(len(lower_aa), len(pieces)))
    return sparse.csr_array(joining @ _between(segment.grid, cuts_aa[pieces], cuts_aa[pieces + 1]))


def _between(grid: WavelengthGrid, lower_aa: NDArray, upper_aa: NDArray) -> sparse.csr_array:
    """[range, node]: differences of the cumulative flux, which is interpolated by quintics."""
    (low, low_taps), (high, high_taps) = (_cumulative(grid, each) for each in (lower_aa, upper_aa))
    lengths = high - low + 2 * _REACH - 1
    pointers = np.append(0, np.cumsum(lengths))
    which = np.repeat(np.arange(len(low)), lengths)
    nodes = low[which] + 1 - _REACH + np.arange(pointers[-1]) - pointers[which]

    def weights(below: NDArray, taps: NDArray) -> NDArray:
        return taps[which, np.clip(nodes - below[which] + _REACH, 0, 2 * _REACH)]

    parts = weights(high, high_taps) - weights(low, low_taps), nodes, pointers
    # A line reaches the grid with a variance of step²/3, of which the interpolation undoes
    # step²/12. This takes off the rest.
    sharpening = sparse.diags_array(
        [-1 / 8, 5 / 4, -1 / 8], offsets=[-1, 0, 1], shape=(grid.size,) * 2
    )
    return sparse.csr_array(sparse.csr_array(parts, shape=(len(low), grid.size)) @ sharpening)


def _cumulative(grid: WavelengthGrid, at_aa: NDArray) -> tuple[NDArray[np.intp], NDArray]:
    """The node that holds each wavelength, and how much of it and its neighbours lies below."""
    part, node = np.modf((at_aa - grid.start_aa) / grid.step_aa + 0.5)
    edges = np.arange(1 - _REACH, _REACH + 1)
    lagrange = np.vander(part, len(edges)) @ np.linalg.inv(np.vander(edges))
    # A node's flux is in the sum at every edge above it.
    return node.astype(np.intp), np.pad(
        np.cumsum(lagrange[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1))
    )
