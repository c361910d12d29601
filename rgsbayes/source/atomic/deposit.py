"""Put continua and lines on a wavelength grid, smoothly in their wavelengths."""

import math

import numpy as np
from numpy.typing import NDArray

from rgsbayes.numerics.compiled import compiled, inlined
from rgsbayes.numerics.lanes import add_row
from rgsbayes.source.grid import WavelengthGrid

Fluxes = NDArray[np.float32]

GAUSSIAN_REACH = 5.5  # in σ
LINE_REACH_STEPS = 2
"""A line touches the nodes that are less than this many steps away."""


def rebin(edges_aa: NDArray[np.float64], flux: Fluxes, grid: WavelengthGrid) -> Fluxes:
    """Integrate histograms [bin, cell] over each node ± half a step, giving [node, cell]."""
    spectra = np.zeros((grid.size, flux.shape[1]), dtype=np.float32)
    _add_bins(spectra, edges_aa, np.ascontiguousarray(flux, np.float32), *_in_steps(grid, 0.5))
    return spectra


def add_lines(
    spectra: Fluxes,
    wavelength_aa: NDArray[np.float64],
    strength: NDArray[np.float32],
    flux: Fluxes,
    grid: WavelengthGrid,
) -> None:
    """Add lines of `strength[line] * flux[line, cell]` to the four nodes nearest to each.

    The weights are those of the cubic B-spline. They keep a line's flux and centroid, and add a
    variance of step²/3 wherever it falls between nodes, which a fold can undo exactly.
    """
    flux = np.ascontiguousarray(flux, np.float32)
    _add_lines(spectra, wavelength_aa, strength, flux, *_in_steps(grid, 0.0))


def line_spectrum(
    wavelength_aa: NDArray[np.float64], flux: NDArray, grid: WavelengthGrid
) -> Fluxes:
    """Lines alone, as [node, 1]."""
    spectrum = np.zeros((grid.size, 1), np.float32)
    add_lines(spectrum, wavelength_aa, np.ones(len(flux), np.float32), flux[:, None], grid)
    return spectrum


def gaussian_line(centre_aa: float, sigma_aa: float, grid: WavelengthGrid) -> Fluxes:
    """One of unit flux, as [node, 1]. Its parts lie so close that they leave no ripple."""
    half = max(12, math.ceil(2 * GAUSSIAN_REACH * sigma_aa / grid.step_aa)) if sigma_aa else 0
    offsets = GAUSSIAN_REACH / max(half, 1) * np.arange(-half, half + 1)
    weights = np.exp(-(offsets**2) / 2)
    return line_spectrum(centre_aa + sigma_aa * offsets, weights / weights.sum(), grid)


def _in_steps(grid: WavelengthGrid, first: float) -> tuple[float, float]:
    """The factor and the offset from Å to a scale of steps, on which node 0 is at `first`."""
    return 1 / grid.step_aa, first - grid.start_aa / grid.step_aa


@compiled
def _add_bins(
    spectra: Fluxes, edges_aa: NDArray[np.float64], flux: Fluxes, factor: float, offset: float
) -> None:
    """Node i collects what lies between steps i and i + 1."""
    for row in range(flux.shape[0]):
        lower, upper = edges_aa[row] * factor + offset, edges_aa[row + 1] * factor + offset
        density = 1.0 / (upper - lower)
        for node in range(max(math.floor(lower), 0), min(math.ceil(upper), spectra.shape[0])):
            overlap = min(upper, node + 1.0) - max(lower, node + 0.0)
            add_row(spectra, node, overlap * density, flux, row)


@compiled
def _add_lines(
    spectra: Fluxes,
    wavelength_aa: NDArray[np.float64],
    strength: NDArray[np.float32],
    flux: Fluxes,
    factor: float,
    offset: float,
) -> None:
    for line in range(wavelength_aa.size):
        position = wavelength_aa[line] * factor + offset
        if not -LINE_REACH_STEPS < position < spectra.shape[0] - 1 + LINE_REACH_STEPS:
            continue
        below = math.floor(position)
        weights = spline_weights(position - below)
        for tap in range(4):
            node = below - 1 + tap
            if 0 <= node < spectra.shape[0]:
                add_row(spectra, node, weights[tap] * strength[line], flux, line)


@inlined
def spline_weights(part: float) -> tuple[float, float, float, float]:
    """Weights of nodes −1, 0, 1 and 2 for a point this far from node 0 towards node 1."""
    rest = 1 - part
    first, last = rest * rest * rest / 6, part * part * part / 6
    return first, 2 / 3 - part * part + 3 * last, 2 / 3 - rest * rest + 3 * first, last
