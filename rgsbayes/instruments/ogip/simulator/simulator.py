"""The photon simulator of a spectrum: through the mirror, into the region, and to a channel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.errors import InputError
from rgsbayes.forward.events import EventTable
from rgsbayes.instruments.ogip.tables.region import Aperture
from rgsbayes.instruments.ogip.tables.spectrometer import Spectrometer

#: Philox gives this many double-precision numbers for each value of its counter.
_NUMBERS_PER_PHOTON = 4
#: Of the largest area. Photons are not drawn where there is less, as most would be wasted.
_LEAST_AREA = 1e-6
#: A matrix's negative elements may amount to this share of a row, as rounding leaves them.
_SPECKS = 1e-4
#: Photons are drawn before they are shifted, so their band is wider by this factor.
_DOPPLER_MARGIN = 1.03
#: Rows are taken to sample a smooth response if they are narrower than this share of a line.
_DITHER_PER_FWHM = 0.25


@dataclass(frozen=True)
class SpectrumEvents(EventTable):
    """One row for each event in the region."""

    channel: NDArray  #: as the response numbers it
    energy_kev: NDArray  #: as measured


class SpectrumSimulator:
    """An `Instrument`. Its area is multiplied by ``scale``."""

    event_type = SpectrumEvents

    def __init__(self, meter: Spectrometer, scale: float = 1.0, offset_aa: float = 0.0) -> None:
        self._meter, self._offset_aa = meter, offset_aa
        response = meter.response
        self._blocks = [
            _Chances(each.chances, response.rows_of(each), meter) for each in response.blocks
        ]
        # Rows that are finer than a line only sample a smooth response. So a narrow line is shared
        # between two of them, which keeps it at its own energy, as the fold does.
        widths_kev = np.minimum(np.diff(response.edges_kev), _DITHER_PER_FWHM * response.fwhm_kev)
        self._dither_kev = np.append(widths_kev, 0)
        area_cm2 = response.area_cm2 * sum(each.totals for each in self._blocks)
        area_cm2[response.edges_kev[1:] <= meter.lowest_kev] = 0
        self._largest_cm2 = float(area_cm2.max())
        seen = np.flatnonzero(area_cm2 >= _LEAST_AREA * self._largest_cm2)
        lower_kev = max(response.edges_kev[seen[0]] / _DOPPLER_MARGIN, meter.lowest_kev)
        upper_kev = response.edges_kev[seen[-1] + 1] * _DOPPLER_MARGIN
        self.band_aa = HC_KEV_AA / upper_kev, HC_KEV_AA / lower_kev
        self.area_cm2, self.exposure_s = scale * self._largest_cm2, meter.exposure_s

    def detect(
        self,
        key: np.uint64,
        start: int,
        wavelength_aa: NDArray,
        theta_arcmin: NDArray,
        phi_arcmin: NDArray,
        shift_aa: NDArray,
    ) -> SpectrumEvents:
        """A photon's fate depends only on the key and its number. ``shift_aa`` is the RGS's."""
        stream = np.random.Generator(np.random.Philox(key=int(key), counter=start))
        uniforms = stream.random((len(wavelength_aa), _NUMBERS_PER_PHOTON)).T
        response, energy_kev = (
            self._meter.response,
            HC_KEV_AA / (wavelength_aa + np.float64(self._offset_aa)),
        )
        piece = response.edges_kev.searchsorted(energy_kev) - 1
        # The last digits of one number serve as another.
        energy_kev += self._dither_kev[piece] * (uniforms[2] * 2**24 % 1 - 0.5)
        piece = response.edges_kev.searchsorted(energy_kev) - 1
        area_cm2 = np.append(response.area_cm2, 0)[piece]
        (kept,) = np.nonzero(area_cm2 > 0)
        level = uniforms[0, kept] * self._largest_cm2 / area_cm2[kept]
        is_seen = level < sum(each.totals[piece[kept]] for each in self._blocks)
        kept, level = kept[is_seen], level[is_seen]
        if aperture := self._meter.aperture:
            where = theta_arcmin[kept], phi_arcmin[kept]
            is_caught = _caught(aperture, energy_kev[kept], *where, uniforms[1:, kept])
            kept, level = kept[is_caught], level[is_caught]
        return self._measured(piece[kept], level)

    def _measured(self, piece: NDArray[np.intp], level: NDArray) -> SpectrumEvents:
        """The same number that let a photon be seen picks its block, its channel and its place."""
        channels = self._meter.response.channels
        place = np.zeros(len(piece))
        for block in self._blocks:
            (own,) = np.nonzero((level >= 0) & (level < block.totals[piece]))
            place[own] = block.draw(piece[own], level[own])
            level = level - block.totals[piece]
        index, part = place.astype(np.intp), place % 1
        energy_kev = channels.lower_kev[index] * (1 - part) + channels.upper_kev[index] * part
        return SpectrumEvents(index + channels.first, energy_kev)


class _Chances:
    """One block as one cumulative sum. ``rows`` has its row at each energy, or −1."""

    def __init__(self, chances: sparse.csr_array, rows: NDArray, meter: Spectrometer) -> None:
        values = chances.data
        if np.any(meter.area_scale != 1):
            values = values * meter.area_scale.astype(np.float32)[chances.indices]
        if -values[values < 0].sum() > _SPECKS * values.sum():
            raise InputError(
                f"photons cannot be simulated through {meter.origin}, since the matrix has "
                "negative elements"
            )
        self._channels = chances.indices
        self._cumulative = np.zeros(len(values) + 1)  # filled in place, as it may be large
        np.maximum(values, 0, out=self._cumulative[1:])
        np.cumsum(self._cumulative, out=self._cumulative)
        ends = self._cumulative[chances.indptr]
        self._before, self.totals = ends[rows], np.append(np.diff(ends), 0)[rows]
        self._last = np.append(chances.indptr[1:], 0)[rows] - 1

    def draw(self, piece: NDArray[np.intp], level: NDArray) -> NDArray[np.float64]:
        """A channel's index, plus an even place within it."""
        level = self._before[piece] + level
        element = np.minimum(self._cumulative.searchsorted(level, "right") - 1, self._last[piece])
        below, above = self._cumulative[element], self._cumulative[element + 1]
        part = (level - below) / np.maximum(above - below, 1e-300)
        return self._channels[element] + np.minimum(part, 1 - 1e-9)


def _caught(
    aperture: Aperture, energy_kev: NDArray, theta: NDArray, phi: NDArray, uniforms: NDArray
) -> NDArray[np.bool_]:
    nodes_kev = aperture.energies_kev
    place = np.interp(energy_kev, nodes_kev, np.arange(len(nodes_kev)))
    curves, is_caught = (place + uniforms[2]).astype(np.intp), np.zeros(len(theta), bool)
    for curve in np.unique(curves).tolist():
        own = curves == curve
        is_caught[own] = aperture.catches(curve, theta[own], phi[own], uniforms[:2, own])
    return is_caught
