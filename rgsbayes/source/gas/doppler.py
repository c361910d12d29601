"""Doppler shifts and broadening of spectra on a wavelength grid, smooth in the velocities."""

import math

import numpy as np
from numpy.typing import NDArray

from rgsbayes.constants import LIGHT_KM_S
from rgsbayes.numerics.compiled import compiled
from rgsbayes.source.grid import WavelengthGrid

Array = NDArray[np.float64]
Fluxes = NDArray[np.float32]

_INTERVAL = 64  # nodes between the wavelengths at which the kernel is computed
_GAUSSIAN_POINTS = 25
_GAUSSIAN_REACH_SD = 4.8


def broaden(spectra: Fluxes, dispersion_km_s: Array, grid: WavelengthGrid) -> Fluxes:
    """Broaden each column by a Gaussian in velocity; one dispersion may serve them all."""
    scores = np.linspace(-_GAUSSIAN_REACH_SD, _GAUSSIAN_REACH_SD, _GAUSSIAN_POINTS)
    weights = np.exp(-(scores**2) / 2)
    return shift(spectra, dispersion_km_s, scores, weights / weights.sum(), grid)


def shift(
    spectra: Fluxes, speed_km_s: Array, factors: Array, weights: Array, grid: WavelengthGrid
) -> Fluxes:
    """The sum over q of `weights[q]` × the spectra receding at `factors[q] * speed_km_s[column]`.

    A shift is a six-point Lagrange interpolation, which keeps the first five moments of a line
    and so adds no width of its own. Light from beyond the ends of the grid is missing.
    """
    ends = grid.start_aa / grid.step_aa + _INTERVAL * np.arange(grid.size // _INTERVAL + 2)
    steps = np.outer(ends / LIGHT_KM_S, speed_km_s)
    # The allowance is for rounding, where the furthest shift is a whole number of steps.
    reach = (np.abs(steps).max(axis=1) * np.abs(factors).max() + 3.001).astype(np.int64)
    taps = np.zeros((ends.size, 2 * reach[-1] + 1, speed_km_s.size), np.float32)
    _add_taps(taps, steps, factors, weights)
    taps = np.ascontiguousarray(np.broadcast_to(taps, (*taps.shape[:2], spectra.shape[1])))
    shifted = np.zeros_like(spectra)
    _convolve(shifted, spectra, taps, reach)
    return shifted


@compiled
def _add_taps(taps: Fluxes, steps: Array, factors: Array, weights: Array) -> None:
    centre = taps.shape[1] // 2
    for end in range(steps.shape[0]):
        for column in range(steps.shape[1]):
            for point in range(factors.size):
                offset = steps[end, column] * factors[point]
                below = math.floor(offset)
                x, weight, at = offset - below, weights[point], centre + below
                inner, middle, outer = x * (x - 1), (x + 1) * (x - 2), (x + 2) * (x - 3)
                taps[end, at - 2, column] -= weight * inner * middle * (x - 3) / 120
                taps[end, at - 1, column] += weight * inner * outer * (x - 2) / 24
                taps[end, at, column] -= weight * middle * outer * (x - 1) / 12
                taps[end, at + 1, column] += weight * middle * outer * x / 12
                taps[end, at + 2, column] -= weight * inner * outer * (x + 1) / 24
                taps[end, at + 3, column] += weight * inner * middle * (x + 2) / 120


@compiled
def _convolve(shifted: Fluxes, spectra: Fluxes, taps: Fluxes, reach: NDArray[np.int64]) -> None:
    """Spread each node by the linear phases of the kernels at the two ends of its interval."""
    nodes, centre = spectra.shape[0], taps.shape[1] // 2
    for node in range(nodes):
        end = node // _INTERVAL
        share = np.float32((node - end * _INTERVAL) / _INTERVAL)
        for target in range(max(node - reach[end + 1], 0), min(node + reach[end + 1] + 1, nodes)):
            tap, row = np.uint64(centre + target - node), np.uint64(target)
            for column in range(spectra.shape[1]):
                lower, upper = taps[end, tap, column], taps[end + 1, tap, column]
                shifted[row, column] += (lower + share * (upper - lower)) * spectra[node, column]
