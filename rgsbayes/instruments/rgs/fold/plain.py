"""The fold in plain NumPy and SciPy, step by step.

`fold.Fold` computes the same in vector registers. This one is its reference in the tests, and
takes its place under ``NUMBA_DISABLE_JIT=1``.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from rgsbayes.errors import InputError
from rgsbayes.instruments.rgs.fold.channel import Channel, mean_area_cm2, wavelength_step_aa
from rgsbayes.instruments.rgs.fold.kernels import SPLINE_PASSES, Kernels
from rgsbayes.instruments.rgs.fold.spectra import Spectra, SpectraWeights
from rgsbayes.instruments.rgs.fold.tally import BAND_AA, FAR_M_LAMBDAS, FAR_WAVELENGTHS
from rgsbayes.instruments.rgs.tables.systematics import Systematics
from rgsbayes.numerics.nodes import Nodes
from rgsbayes.numerics.splines import spline_spectrum

#: Light is followed from m λ = 0 to this far beyond the longest wavelength that is folded.
_MARGIN_AA = 10.0


class PlainFold:
    """Turns one component's spectra into count rates on a channel's nodes, by strip."""

    def __init__(self, channel: Channel, kernels: Kernels, whole_band: bool) -> None:
        self._channel, self._kernels = channel, kernels
        self._order, step_aa = channel.extraction.order, channel.nodes.step
        #: Point i of the detector lies at m λ = i steps, where light of λ = i steps / m belongs.
        self._detector = Nodes(0.0, step_aa, int((self._order * BAND_AA[1] + _MARGIN_AA) / step_aa))

    def __call__(
        self,
        spectra: Spectra,
        shift_weights: NDArray | None = None,
        systematics: Systematics | None = None,
    ) -> NDArray[np.float32]:
        """Rates by [strip, node]."""
        systematics = systematics or Systematics()
        rates = self._near(spectra, systematics) + self._far(spectra, systematics)
        if shift_weights is not None:  # a vprof moves the light along the dispersion
            rates = _convolved(rates, shift_weights[None])
        wanted = self._channel.nodes
        first = round(wanted.start / wanted.step)
        return rates[:, first : first + wanted.size].astype(np.float32)

    def add_transposed(
        self, weights: NDArray, out: SpectraWeights, systematics: Systematics | None = None
    ) -> None:
        raise InputError("free-form gas needs compiled code: unset NUMBA_DISABLE_JIT")

    def _near(self, spectra: Spectra, systematics: Systematics) -> NDArray:
        """The light that lands within a few Å of its ideal place."""
        kernels, step_aa = self._kernels, wavelength_step_aa(self._order)
        tallied = Nodes(kernels.wavelengths_aa[0], 1.0, len(kernels.wavelengths_aa))
        points = np.arange(round(tallied.start / step_aa), round(tallied.points[-1] / step_aa))
        wavelength_aa = points * step_aa

        # 1. The area collects each cell's photons, at their true wavelength.
        flux = spectra.for_order(self._order)[points - round(BAND_AA[0] / step_aa)]
        area_cm2 = mean_area_cm2(self._channel, wavelength_aa)
        collected = flux * (area_cm2 * systematics.area_factor(wavelength_aa))[:, None]

        # 2. A cell's tally is a mixture of kernels, interpolated between the tallied wavelengths.
        mixture = np.tensordot(tallied.weights(wavelength_aa), kernels.near_mixture, 1)
        ideal = np.zeros((len(kernels.near), self._detector.size))
        ideal[:, points] = np.einsum("pc,pck->kp", collected, mixture)

        # 3. Each kernel spreads its share of the light along each strip.
        spread = sum(
            _convolved(np.tile(light, (len(kernel), 1)), kernel)
            for light, kernel in zip(ideal, kernels.near, strict=True)
        )

        # 4. The B-splines' own spread is divided out, and the wavelength scale is moved.
        cycles = fft.rfftfreq(self._detector.size)
        steps = systematics.wavelength_offset / self._detector.step
        transfer = np.exp(-2j * np.pi * steps * cycles) / spline_spectrum(cycles) ** SPLINE_PASSES
        return fft.irfft(fft.rfft(spread) * transfer, self._detector.size)

    def _far(self, spectra: Spectra, systematics: Systematics) -> NDArray:
        """The rest, from a coarse matrix that holds the area too."""
        flux = spectra.coarse * systematics.area_factor(FAR_WAVELENGTHS.points)[:, None]
        coarse = np.einsum("wk,wksx->sx", flux @ self._kernels.far_mixture, self._kernels.far)
        per_point = coarse * (self._detector.step / FAR_M_LAMBDAS.step)
        return per_point @ FAR_M_LAMBDAS.weights(self._detector.points).T


def _convolved(rows: NDArray, kernels: NDArray) -> NDArray:
    from scipy.signal import fftconvolve  # slow to import, and a compiled run has no use for it

    return fftconvolve(rows, kernels, "same", axes=1)
