"""The fate of a sky photon: several draws through the instrument, for every channel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import float32
from numpy.typing import NDArray
from scipy.special import ndtri

from rgsbayes.instruments.rgs.deconvolution.sky import Photons
from rgsbayes.instruments.rgs.fold.channel import Channel
from rgsbayes.instruments.rgs.fold.tracer import Tracer
from rgsbayes.numerics.compiled import compiled
from rgsbayes.numerics.sobol import SOBOL_BITS, shifted_digits, sobol_digits

#: Rows of the uniform numbers: the position angle, the blur, then the instrument's.
_ANGLE, _BLUR, _INSTRUMENT = range(3)
#: Sobol's first dimensions are its most even, so they go to f, the position angle and g.
_SOBOL_ROWS = np.array([1, 3, 0, 2, 4, 5, 6, 7, 8, 9])
_DRAWS_IN_ALL, _FEWEST_DRAWS = 16, 4
#: The half-width of the light across the dispersion, for weighing a strip's dead pixels.
_PROFILE_ARCMIN = 0.25


class Fates(NamedTuple):
    """Where each draw lands, by [photon, draw]. One that is not selected gives no counts."""

    rows: NDArray[np.uint32]
    counts: NDArray[float32]  #: for a flux of 1 photon cm⁻² s⁻¹


class Detector:
    """One channel, with the row of the data that each of its [strip, bin] adds to.

    ``scales`` multiplies the counts of each, and ``doppler_factor`` every wavelength.
    """

    def __init__(
        self, channel: Channel, rows: NDArray, scales: NDArray, doppler_factor: float
    ) -> None:
        self.channel, self._doppler_factor = channel, float32(doppler_factor)
        self._tracer = Tracer(channel.camera)
        bins, order = channel.bins, channel.extraction.order
        self._area_nodes = channel.camera.response.area_nodes
        self._area_cm2 = np.pad(channel.camera.response.area_cm2[order - 1], 1)
        exposed = channel.readout(_PROFILE_ARCMIN).sum(axis=1).reshape(channel.shape)
        seconds = exposed * channel.nodes.step / (order * bins.widths_aa)
        self._seconds = (seconds * scales.reshape(channel.shape)).astype(float32)
        self._rows = rows.reshape(channel.shape).astype(np.uint32)
        self._lower, self._upper = order * bins.lower_aa, np.append(order * bins.upper_aa, np.inf)
        self._step = order * bins.widths_aa.min() / 2
        self._guesses = np.searchsorted(
            self._upper, np.arange(self._lower[0], self._upper[-2], self._step)
        )

    def trace(self, photons: Photons, draws: NDArray, uniforms: NDArray, fates: Fates) -> None:
        """Fill in ``fates``, given each photon's ``draws`` as [row, photon, draw]."""
        extraction, sent = self.channel.extraction, draws.reshape(3, -1)
        if self._doppler_factor != 1:
            sent = sent * np.array([[self._doppler_factor], [1], [1]], float32)
        traced = self._tracer.trace(extraction.order, sent, uniforms.reshape(len(uniforms), -1))
        strip, weight = extraction.assign(*traced[:3])
        node = (photons[0] * self._doppler_factor - self._area_nodes.start) / self._area_nodes.step
        area_cm2 = self._area_cm2.take((node + 1.5).astype(np.intp), mode="clip")
        _land(
            (traced.m_lambda_aa, strip, weight * traced.weight),
            area_cm2 / draws.shape[2],
            (self._lower, self._upper, self._guesses, self._step),
            self._rows,
            self._seconds,
            *fates,
        )


class Detectors:
    """Every channel of a run. A photon's draws are a Sobol set with a random shift of its own."""

    def __init__(self, detectors: Sequence[Detector], generator: np.random.Generator) -> None:
        self.detectors = tuple(detectors)
        self._each = max(_FEWEST_DRAWS, _DRAWS_IN_ALL >> (len(detectors) - 1).bit_length())
        self.draws = self._each * len(detectors)
        digits = sobol_digits(len(_SOBOL_ROWS), self.draws, generator)[_SOBOL_ROWS]
        self._digits = np.split(digits, len(detectors), axis=1)

    def trace(
        self,
        rivals: Sequence[Photons],
        spin: bool,
        generator: np.random.Generator,
        blur_aa: float = 0.0,
    ) -> list[Fates]:
        """The fates of equally long lists of photons, which share their random numbers.

        With ``spin``, each draw takes a position angle of its own. ``blur_aa`` is the standard
        deviation of a Gaussian that spreads a photon's draws in wavelength.
        """
        count = rivals[0].shape[1]
        shape = (count, self.draws)
        fates = [Fates(np.empty(shape, np.uint32), np.empty(shape, float32)) for _ in rivals]
        shifts = generator.integers(1 << SOBOL_BITS, size=(len(_SOBOL_ROWS), count), dtype=np.int32)
        draws = np.empty((3, count, self._each), float32)
        for index, (detector, digits) in enumerate(zip(self.detectors, self._digits, strict=True)):
            uniforms = _shifted(np.ascontiguousarray(digits), shifts)
            angle = float32(2 * np.pi) * uniforms[_ANGLE]
            direction = np.array([np.cos(angle), np.sin(angle)]) if spin else None
            blur = blur_aa * ndtri(np.maximum(uniforms[_BLUR], 1e-7)) if blur_aa else 0
            own = slice(index * self._each, (index + 1) * self._each)
            for photons, fate in zip(rivals, fates, strict=True):
                draws[0] = photons[0, :, None] + blur
                if direction is None:
                    draws[1:] = photons[1:, :, None]
                else:
                    draws[1:] = np.hypot(photons[1], photons[2])[:, None] * direction
                part = Fates(fate.rows[:, own], fate.counts[:, own])
                detector.trace(photons, draws, uniforms[_INSTRUMENT:], part)
        return fates


@compiled
def _shifted(digits: NDArray, shifts: NDArray) -> NDArray:
    """Uniform numbers by [dimension, photon, draw]."""
    uniforms = np.empty((len(digits), shifts.shape[1], digits.shape[1]), float32)
    for row in range(len(digits)):
        for draw in range(digits.shape[1]):
            for photon in range(shifts.shape[1]):
                uniforms[row, photon, draw] = shifted_digits(digits[row, draw], shifts[row, photon])
    return uniforms


@compiled
def _land(
    events: tuple[NDArray, NDArray, NDArray],
    area_cm2: NDArray,
    bins: tuple[NDArray, NDArray, NDArray, float],
    data_rows: NDArray,
    seconds: NDArray,
    rows: NDArray,
    counts: NDArray,
) -> None:
    """Find each draw's bin in constant time, from a guess on an even grid."""
    m_lambda, strip, weight = events
    lower, upper, guesses, step = bins
    per_aa, last = 1 / step, len(lower) - 1
    for photon in range(rows.shape[0]):
        for draw in range(rows.shape[1]):
            i = np.uint64(photon * rows.shape[1] + draw)
            place = min(max((m_lambda[i] - lower[0]) * per_aa, 0.0), len(guesses) - 1.0)
            guess = guesses[np.uint64(place)]
            column = np.uint64(min(guess + (m_lambda[i] >= upper[np.uint64(guess)]), last))
            inside = (m_lambda[i] >= lower[column]) & (m_lambda[i] < upper[column])
            band = np.uint32(strip[i])
            rows[photon, draw] = data_rows[band, column]
            counts[photon, draw] = inside * weight[i] * area_cm2[photon] * seconds[band, column]
