"""One absorption line, of a given equivalent width."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from rgsbayes.constants import LIGHT_KM_S
from rgsbayes.source.absorbers.base import Array, InSeries, Shares, Steps, Transmission
from rgsbayes.source.atomic.apec import REDSHIFT_RANGE
from rgsbayes.source.atomic.deposit import line_spectrum
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import POSITIVE, Limits, Parameter, Range, Values, check_values

LINE_WIDTH_RANGE = Range(0.0, 30_000.0, "lie within 0–30,000 km/s")
EQUIVALENT_WIDTH_RANGE = Range(0.0, 2.0, "lie within 0–2 Å")
_FEWEST_STEPS, _WIDEST_STEP_AA = 128, 0.002
_NARROWEST_AA = 1e-6
#: The profile ends where the optical depth has fallen by so many e-folds below 1, or its peak.
_E_FOLDS = 14.0


@dataclass(frozen=True)
class AbsorptionLine:
    """An `Absorber` whose optical depth is a Gaussian of σ = `width` in km/s.

    Its peak is whatever gives the `equivalent_width`, so a strong line saturates, and one of no
    width is black. That and the `wavelength` are in Å, in the rest frame.
    """

    wavelength: Parameter
    equivalent_width: Parameter
    width: Parameter
    redshift: Parameter

    is_sharp = True

    @functools.cached_property
    def limits(self) -> Limits:
        return (
            (self.wavelength, POSITIVE),
            (self.equivalent_width, EQUIVALENT_WIDTH_RANGE),
            (self.width, LINE_WIDTH_RANGE),
            (self.redshift, REDSHIFT_RANGE),
        )

    def transmission(self, values: Values) -> Transmission:
        check_values(self.limits, values)
        one_plus_z = 1 + self.redshift(values)
        centre_aa = self.wavelength(values) * one_plus_z
        if not (removed_aa := self.equivalent_width(values) * one_plus_z):
            return InSeries()
        sigma_aa = max(centre_aa * self.width(values) / LIGHT_KM_S, _NARROWEST_AA)
        log_peak = _log_peak(removed_aa / sigma_aa)
        reach = math.sqrt(2 * (max(log_peak, 0) + _E_FOLDS))
        count = max(_FEWEST_STEPS, math.ceil(2 * reach * sigma_aa / _WIDEST_STEP_AA))
        edges = np.linspace(-reach, reach, count + 1)
        depths = _depths(log_peak, (edges[1:] + edges[:-1]) / 2)
        scale_aa = removed_aa / (depths @ np.diff(edges))  # σ, but for the steps' error
        return _Notch(centre_aa + scale_aa * edges, (1 - depths).astype(np.float32), depths)


@dataclass(frozen=True)
class _Notch(Steps):
    depths: Array

    def on_grid(self, grid: WavelengthGrid) -> Shares:
        """Spread as an emission line is, so that it too moves smoothly between the nodes."""
        middles_aa = (self.edges_aa[1:] + self.edges_aa[:-1]) / 2
        removed = self.depths * np.diff(self.edges_aa) / grid.step_aa
        return np.maximum(1 - line_spectrum(middles_aa, removed, grid)[:, 0], 0)


def _depths(log_peak: float | Array, offsets: Array) -> Array:
    """1 − exp(−τ), at offsets in σ."""
    return -np.expm1(-np.exp(np.minimum(log_peak - offsets**2 / 2, 10)))


def _log_peak(ratio: float) -> float:
    """ln τ at the centre of a line whose equivalent width is this many σ."""
    log_peaks, log_ratios = _curve_of_growth()
    if math.log(ratio) > log_ratios[-1]:
        return ratio**2 / 8 - np.euler_gamma
    if math.log(ratio) < log_ratios[0]:
        return math.log(ratio / math.sqrt(2 * math.pi))
    return float(np.interp(math.log(ratio), log_ratios, log_peaks))


@functools.cache
def _curve_of_growth() -> tuple[Array, Array]:
    log_peaks, (offsets, step) = np.linspace(-12, 60, 721), np.linspace(-13, 13, 1301, retstep=True)
    return log_peaks, np.log(step * _depths(log_peaks[:, None], offsets).sum(axis=1))
