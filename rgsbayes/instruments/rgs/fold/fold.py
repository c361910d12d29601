"""The fold: cells' spectra times their tallies, which is the simulator's expectation."""

import functools

import numpy as np
from numpy import float32
from numpy.typing import NDArray
from scipy import fft

from rgsbayes.instruments.rgs.fold.channel import Channel, mean_area_cm2, wavelength_step_aa
from rgsbayes.instruments.rgs.fold.convolution import (
    Far,
    Near,
    convolve,
    in_groups,
    paired,
    shifted,
)
from rgsbayes.instruments.rgs.fold.kernels import SPLINE_PASSES, Kernels
from rgsbayes.instruments.rgs.fold.spectra import Spectra, SpectraWeights
from rgsbayes.instruments.rgs.fold.tally import BAND_AA, FAR_M_LAMBDAS, FAR_WAVELENGTHS
from rgsbayes.instruments.rgs.fold.transposed import add_near, by_cell, far_weights
from rgsbayes.instruments.rgs.tables.systematics import Systematics
from rgsbayes.numerics import fourier, splines
from rgsbayes.numerics.lanes import aligned_copy


class Fold:
    """Turns one component's spectra into count rates on a channel's nodes, by strip.

    Between two wavelength nodes the tally is their linear mixture, as in mix-and-shift. Mixing
    the spectra instead leaves one convolution for each kernel, done by FFT. `plain.PlainFold` gives
    the same in a form that is easier to read.
    """

    def __init__(self, channel: Channel, kernels: Kernels, whole_band: bool) -> None:
        order, wanted = channel.extraction.order, channel.nodes
        self._order, self._step_aa = order, wanted.step
        step = wavelength_step_aa(order)
        # Places are counted in steps from zero wavelength.
        nodes = np.rint(kernels.wavelengths_aa / step).astype(np.int64)
        reach, start = kernels.near.shape[2] // 2, round(wanted.start / wanted.step)
        low, high = start, start + wanted.size
        if whole_band:  # a shift can bring light in from anywhere
            low, high = min(low, nodes[0] - reach), max(high, nodes[-1] + reach)
        self._wanted = slice(start - low, start - low + wanted.size)

        # Only light within reach is used, in an even number of points for each interval.
        used = np.clip([(low - reach) // 2 * 2, (high + reach + 1) // 2 * 2], nodes[0], nodes[-1])
        begin, end = used.tolist()
        self._wavelengths_aa = step * np.arange(begin, end)[:, None]
        upper = np.arange(begin, end)[:, None] % (nodes[1] - nodes[0]) / (nodes[1] - nodes[0])
        area = mean_area_cm2(channel, self._wavelengths_aa)
        self._areas = (area * np.hstack([1 - upper, upper])).astype(float32)

        # The convolution is circular. This length makes what wraps round miss the result.
        spans = (end + reach - low, high - begin + reach, end - begin, high - low, 2 * reach + 1)
        length = fourier.fast_length(int(max(spans)))
        self._cycles = fft.rfftfreq(length)
        delay = np.exp(2j * np.pi * self._cycles * (low - begin + reach))
        transfer = delay / (length * splines.spline_spectrum(self._cycles) ** SPLINE_PASSES)
        self._near = Near(
            begin - round(BAND_AA[0] / step),
            np.clip(nodes, begin, end) - begin,
            aligned_copy(in_groups(kernels.near_mixture)),
            paired((fft.rfft(kernels.near, length) * transfer).T),
            fourier.twiddles(length),
        )
        self._no_offset = np.ones(len(self._cycles), np.complex64)
        self._far = _far_part(kernels, wanted.step * np.arange(low, high), wanted.step)

    def __call__(
        self,
        spectra: Spectra,
        shift_weights: NDArray | None = None,
        systematics: Systematics | None = None,
    ) -> NDArray[float32]:
        """Rates by [strip, node]. Of the systematics, the line width is left to the tallies."""
        areas, phases, far_factor = self._departed(systematics)
        cells = spectra.for_order(self._order)
        coarse = spectra.coarse if systematics is None else spectra.coarse * far_factor
        rates = convolve(cells, areas, self._near, phases, coarse, self._far)
        wanted = self._wanted
        if shift_weights is None:
            return rates[:, wanted]
        return shifted(rates, shift_weights, wanted.start, wanted.stop - wanted.start)

    def add_transposed(
        self, weights: NDArray, out: SpectraWeights, systematics: Systematics | None = None
    ) -> None:
        """Add the derivative of Σ weights × rates with respect to the spectra, with no shift."""
        areas, phases, far_factor = self._departed(systematics)
        by_strip = weights.reshape(self._near.transfers.shape[2], -1)
        add_near(by_strip, areas, self._near, self._by_cell, phases, out.for_order(self._order))
        by_kernel = np.zeros((FAR_WAVELENGTHS.size, len(self._far.mixture)), float32)
        far_weights(by_strip, self._far, by_kernel)
        out.add_coarse((by_kernel * far_factor) @ self._far.mixture)

    @functools.cached_property
    def _by_cell(self) -> NDArray[float32]:
        return by_cell(self._near)

    def _departed(
        self, systematics: Systematics | None
    ) -> tuple[NDArray, NDArray, NDArray | float]:
        """The near part's areas and phases, and a factor on the far part's light."""
        if systematics is None:
            return self._areas, self._no_offset, 1.0
        steps = systematics.wavelength_offset / self._step_aa
        return (
            self._areas * systematics.area_factor(self._wavelengths_aa),
            np.exp(-2j * np.pi * steps * self._cycles).astype(np.complex64),
            systematics.area_factor(FAR_WAVELENGTHS.points[:, None]),
        )


def _far_part(kernels: Kernels, m_lambda_aa: NDArray, step_aa: float) -> Far:
    places = (m_lambda_aa - FAR_M_LAMBDAS.start) / FAR_M_LAMBDAS.step
    places = np.clip(places, 0, FAR_M_LAMBDAS.size - 1.001)
    columns = slice(int(places[0]), int(places[-1]) + 2)
    areas: NDArray = kernels.far[..., columns] * (step_aa / FAR_M_LAMBDAS.step)
    rows = 1 + np.flatnonzero(areas.any(axis=(1, 2, 3))).max(initial=0)
    return Far(
        np.ascontiguousarray(kernels.far_mixture.T, float32),
        np.ascontiguousarray(areas[:rows].reshape(rows, -1, areas[0, 0].size), float32),
        np.searchsorted(places, np.arange(columns.start, columns.stop)),
        (places % 1).astype(float32),
    )
