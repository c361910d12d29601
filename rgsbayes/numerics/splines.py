"""Cubic B-splines, on which the fold holds every function of wavelength.

A spike that is shared among its four nearest nodes with B-spline weights keeps its position
and has the same spread wherever it falls. So lines move smoothly with redshift, and the known
spread can be divided out in Fourier space.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.interpolate import BSpline

from rgsbayes.numerics.compiled import compiled
from rgsbayes.numerics.lanes import add_row, add_rows
from rgsbayes.numerics.nodes import Nodes

#: A spline's weights on the splines of half its step.
_TWO_SCALE = np.array([1, 4, 6, 4, 1], np.float32) / 8


def spline_spectrum(cycles_per_node: NDArray) -> NDArray:
    """The Fourier transform of the spread that `deposit.spline_weights` gives."""
    return np.sinc(cycles_per_node) ** 4


@compiled
def halve(fine: NDArray) -> NDArray:
    """Weights [node, cell] on every second node, exactly as if they had been deposited there."""
    size, width = len(fine) // 2, fine.shape[1]
    coarse = np.zeros((size, width), np.float32)
    for node in range(1, size - 1):
        add_rows(coarse, node, _TWO_SCALE, fine, 2 * node - 2)
    return coarse


@compiled
def add_unhalved(fine: NDArray, coarse: NDArray) -> None:
    """The transpose of `halve`, added to ``fine``."""
    for node in range(1, len(coarse) - 1):
        for tap in range(5):
            add_row(fine, 2 * node - 2 + tap, _TWO_SCALE[tap], coarse, node)


def integrate(
    nodes: Nodes, lower: NDArray, upper: NDArray, edges: NDArray, factor: NDArray
) -> sparse.csr_array:
    """The matrix [bin, node] that integrates a spline, times a step function, over bins.

    The step function is ``factor`` between ``edges`` and zero outside them. A node's spline
    has unit area. The bins must lie at least one step inside the outermost nodes.
    """
    breaks = np.unique(np.concatenate([lower, upper, edges, nodes.points]))
    middle, width = (breaks[1:] + breaks[:-1]) / 2, np.diff(breaks)
    bin_index = np.searchsorted(lower, middle) - 1
    height = np.pad(factor, 1)[np.searchsorted(edges, middle)]
    used = (bin_index >= 0) & (middle < upper[bin_index]) & (height != 0)
    if not used.any():
        return sparse.csr_array((len(lower), nodes.size))
    # Two Gauss-Legendre points integrate each cubic piece exactly.
    points = middle[used, None] + width[used, None] * np.array([-1, 1]) / np.sqrt(12)
    knots = nodes.start + nodes.step * np.arange(-2, nodes.size + 2)
    shares = np.repeat((height * width)[used] / (2 * nodes.step), 2)
    summing = sparse.csr_array(
        (shares, (np.repeat(bin_index[used], 2), np.arange(points.size))),
        shape=(len(lower), points.size),
    )
    return summing @ BSpline.design_matrix(points.ravel(), knots, 3)
