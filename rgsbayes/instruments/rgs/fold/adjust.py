"""Adjusts response tables until a simulated point source reproduces a response matrix."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from rgsbayes.errors import InputError
from rgsbayes.forward.cache import cached_arrays
from rgsbayes.instruments.rgs.files.matrix import ResponseMatrix
from rgsbayes.instruments.rgs.fold.matrix_parts import OFFSETS, take_apart
from rgsbayes.instruments.rgs.fold.tally import Window, near_tally
from rgsbayes.instruments.rgs.selection.extraction import Extraction
from rgsbayes.instruments.rgs.tables import chips, quantiles
from rgsbayes.instruments.rgs.tables.camera import Camera, Pointing
from rgsbayes.instruments.rgs.tables.response import LARGE_ANGLE, SMALL_ANGLE, Response
from rgsbayes.numerics.random import generator
from rgsbayes.source.sky.cells import PointCell

_PROBE_REACH_AA = 3.0
_PROBE_PHOTONS = 1 << 16
#: Offsets at which less than this share of the best acceptance is left keep their old profile.
_LEAST_ACCEPTANCE = 0.1
_OFFSET_EDGES = OFFSETS.start + OFFSETS.step * (np.arange(OFFSETS.size + 1) - 0.5)


class Adjusted(NamedTuple):
    """Tables that reproduce a matrix when they are used with its exposure."""

    response: Response
    live: NDArray  #: the live share of each of the matrix's channels


def adjust(
    response: Response, pointing: Pointing, extraction: Extraction, matrix: ResponseMatrix
) -> Adjusted:
    """Fit one order's area and line profiles, given the extraction that the matrix was made for.

    The matrix shows only what that extraction accepts, so the acceptance is simulated and
    divided out. At each offset the two scatter branches keep their ratio.
    """

    def compute() -> tuple[NDArray, ...]:
        return _adjusted_tables(response, pointing, extraction, matrix)

    inputs = (response, pointing, extraction, matrix.row_edges_aa, matrix.edges_aa, matrix.area_cm2)
    area, large_fraction, dispersion, live = cached_arrays("response", inputs, compute)
    adjusted = replace(
        response,
        origin=f"{response.origin}; order {matrix.order} adjusted to {matrix.path.name}",
        area_cm2=area,
        large_angle_fraction=large_fraction,
        dispersion_aa=dispersion,
    )
    return Adjusted(adjusted, live)


def acceptance(response: Response, pointing: Pointing, extraction: Extraction) -> NDArray:
    """The chance that a point source's photon is selected, by [branch, node, one of `OFFSETS`].

    It is measured by tallying photons whose offsets are spread evenly.
    """
    even = quantiles.from_cumulative(np.array([-1, 1]) * _PROBE_REACH_AA, np.array([0.0, 1.0]))
    window = Window(_PROBE_REACH_AA + 1, 0.05)
    offsets = window.step_aa * np.arange(-window.half_size, window.half_size + 1)
    chances = np.empty((2, response.wavelength_nodes.size, OFFSETS.size))
    for branch in (SMALL_ANGLE, LARGE_ANGLE):
        probe = replace(
            response,
            dispersion_aa=np.broadcast_to(even, response.dispersion_aa.shape),
            large_angle_fraction=np.full_like(response.large_angle_fraction, branch),
        )
        tally = near_tally(
            Camera(probe, chips.gapless_map(), replace(pointing, reference_offset_arcmin=0.0)),
            extraction,
            window,
            response.wavelength_nodes.points,
            PointCell(),
            0,
            _PROBE_PHOTONS,
            generator("acceptance", branch),
        )[:, 0]
        smooth = ndimage.gaussian_filter1d(tally, 1.0) * (2 * _PROBE_REACH_AA / window.step_aa)
        chances[branch] = [np.interp(OFFSETS.points, offsets, row) for row in smooth]
    return np.maximum(chances, 0)


def branch_shares(response: Response, order: int) -> NDArray:
    """The chance of each branch and offset, by [branch, θ node, λ node, one of `OFFSETS`]."""
    tables, large = response.dispersion_aa[:, order - 1], response.large_angle_fraction[order - 1]
    cumulative = np.apply_along_axis(quantiles.to_cumulative, -1, tables, _OFFSET_EDGES)
    return np.diff(cumulative) * np.array([1 - large, large])[..., None]


def _adjusted_tables(
    response: Response, pointing: Pointing, extraction: Extraction, matrix: ResponseMatrix
) -> tuple[NDArray, ...]:
    index, nodes = matrix.order - 1, response.wavelength_nodes
    chances = acceptance(response, pointing, extraction)
    shares = branch_shares(response, matrix.order)
    at_source = response.theta_nodes.weights(pointing.theta_arcmin)

    def selected(shares: NDArray) -> NDArray:
        return np.einsum("t,btno,bno->no", at_source, shares, chances)

    before = selected(shares) + 1e-12
    parts = take_apart(matrix, nodes, before)
    measured = np.isfinite(parts.area_cm2)
    if not measured.any():
        raise InputError(f"{matrix.path}: the matrix has no line along the grating equation")
    ratio = parts.profiles * OFFSETS.step * before.sum(axis=1, keepdims=True) / before
    best = chances[SMALL_ANGLE].max(axis=1, keepdims=True) + 1e-12
    trust = np.clip(chances[SMALL_ANGLE] / (best * _LEAST_ACCEPTANCE) - 1, 0, 1)
    change = shares * (trust * (ratio - 1))

    dispersion, large_fraction = response.dispersion_aa.copy(), response.large_angle_fraction.copy()
    old_totals = np.array([1 - large_fraction[index], large_fraction[index]])
    totals = old_totals + change.sum(axis=-1)
    large_fraction[index] = totals[LARGE_ANGLE] / totals.sum(axis=0)
    for where in zip(*np.nonzero(totals > 0), strict=True):
        table = dispersion[:, index][where]
        offsets = np.union1d(_OFFSET_EDGES, table[np.abs(table) > _OFFSET_EDGES[-1]])
        added = np.interp(offsets, _OFFSET_EDGES, np.append(0, np.cumsum(change[where])))
        cumulative = old_totals[where] * quantiles.to_cumulative(table, offsets) + added
        table[:] = quantiles.from_cumulative(offsets, np.maximum.accumulate(cumulative))

    efficiency = selected((shares + change) / totals.sum(axis=0)[..., None]).sum(axis=1)
    wavelength = parts.wavelength_aa[measured]
    efficiency = np.maximum(np.interp(wavelength, nodes.points, efficiency), 1e-6)
    area = response.area_cm2.copy()
    area[index] = _filled_in(
        response, matrix.order, wavelength, parts.area_cm2[measured] / efficiency
    )
    return area, large_fraction, dispersion, parts.live


def _filled_in(response: Response, order: int, wavelength_aa: NDArray, area: NDArray) -> NDArray:
    """The measured area on the area nodes; where there is none, the old one scaled to join it."""
    old = response.area_at(order, wavelength_aa)
    floor = 1e-3 * old.max()
    ratio = np.interp(response.area_nodes.points, wavelength_aa, (area + floor) / (old + floor))
    return np.maximum(ratio * (response.area_cm2[order - 1] + floor) - floor, 0)
