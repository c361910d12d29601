"""A channel: one order of one camera, cut into strips and wavelength bins."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.instruments.rgs.selection.aperture import M_LAMBDA_NODES
from rgsbayes.instruments.rgs.selection.extraction import Extraction
from rgsbayes.instruments.rgs.simulator.events import Events
from rgsbayes.instruments.rgs.tables import geometry
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.instruments.rgs.tables.exposure import ExposureMap
from rgsbayes.numerics import splines
from rgsbayes.numerics.bins import Bins
from rgsbayes.numerics.nodes import Nodes

#: The fold's step in m λ is at most this, under a third of the line's width.
_COARSEST_STEP_AA = 0.02


def halvings(order: int) -> int:
    """How often the step in wavelength is halved from first order's, to resolve this order."""
    return (order - 1).bit_length()


def wavelength_step_aa(order: int) -> float:
    """The step in true wavelength on which an order is folded."""
    return _COARSEST_STEP_AA / 2 ** halvings(order)


def live_rows(exposure: ExposureMap) -> NDArray:
    """The part of an exposure map that depends on y alone, at most 1."""
    rows = exposure.seconds.sum(axis=1, dtype=float)
    return rows / rows.max()


@dataclass(frozen=True)
class Channel:
    """The exposure map acts in two parts: `live_rows` in the tallies, and `readout` after them."""

    camera: Camera
    extraction: Extraction
    bins: Bins

    @property
    def shape(self) -> tuple[int, int]:
        """Strips and bins."""
        return self.extraction.aperture.strip_count, len(self.bins)

    @cached_property
    def nodes(self) -> Nodes:
        """The points in m λ on which the fold gives its result."""
        order = self.extraction.order
        step = order * wavelength_step_aa(order)
        first = int(order * self.bins.lower_aa[0] / step) - 2
        last = int(order * self.bins.upper_aa[-1] / step) + 3
        return Nodes(first * step, step, last - first + 1)

    def histogram(self, events: Events) -> NDArray:
        """Selected events by [strip, bin]."""
        own = events.camera == self.camera.number
        events = events if own.all() else events[own]
        m_lambda = geometry.m_lambda(events.beta_rad, self.camera.pointing.alpha_rad)
        strip, weight = self.extraction.assign(m_lambda, events.y_rad, events.pulse_height_ev)
        selected = np.flatnonzero(weight)
        column = self.bins.find(m_lambda[selected] / self.extraction.order)
        selected, column = selected[column >= 0], column[column >= 0]
        cells = strip[selected] * len(self.bins) + column
        return np.bincount(cells, weight[selected], np.prod(self.shape)).reshape(self.shape)

    def live_bins(self) -> NDArray[np.bool_]:
        """Which of [strip, bin] have any exposure."""
        return (self.readout(1.0).sum(axis=1) > 0).reshape(self.shape)

    def readout(self, profile_width_arcmin: float) -> sparse.csr_array:
        """The matrix from rates on `nodes`, by strip, to counts by strip and bin.

        A pixel that is dead in only some rows of a strip counts by the light that those rows
        get from a Lorentzian profile of this half-width.
        """
        order = self.extraction.order
        edges = self.camera.exposure.m_lambda_edges(self.camera.pointing.alpha_rad)
        lower, upper = order * self.bins.lower_aa, order * self.bins.upper_aa
        blocks = [
            splines.integrate(self.nodes, lower, upper, edges, seconds)
            for seconds in self._column_seconds(edges, profile_width_arcmin)
        ]
        return sparse.csr_array(sparse.block_diag(blocks, format="csr"))

    def _column_seconds(self, edges_aa: NDArray, profile_width_arcmin: float) -> NDArray:
        """Exposure by [strip, column of the map], apart from `live_rows`."""
        exposure, aperture = self.camera.exposure, self.extraction.aperture
        rows = exposure.cross_dispersion
        offset = (rows.centres - self.camera.pointing.y_rad) / geometry.GRATING_RAD_PER_ARCMIN
        light = 1 / (1 + (offset / profile_width_arcmin) ** 2)
        at_columns = M_LAMBDA_NODES.weights((edges_aa[1:] + edges_aa[:-1]) / 2)
        limits = np.pad(at_columns @ aperture.edges_rad, ((0, 0), (1, 1)), constant_values=(-1, 1))
        live, possible = np.zeros((2, aperture.strip_count, len(at_columns)))
        by_row, edges = live_rows(exposure), rows.edges
        for band in np.flatnonzero(aperture.weights.max(axis=0) > 0):
            lower, upper = limits[:, band], limits[:, band + 1]
            own = np.flatnonzero((edges[1:] > lower.min()) & (edges[:-1] < upper.max()))
            share = np.minimum(edges[own + 1, None], upper) - np.maximum(edges[own, None], lower)
            share = np.maximum(share, 0) * light[own, None]
            live[aperture.strips[band]] += np.einsum("rc,rc->c", share, exposure.seconds[own])
            possible[aperture.strips[band]] += by_row[own] @ share
        return np.divide(live, possible, out=np.zeros_like(live), where=possible > 0)


def mean_area_cm2(channel: Channel, wavelength_aa: NDArray) -> NDArray:
    """The on-axis area, averaged over one step of the fold about each wavelength."""
    order = channel.extraction.order
    offsets = wavelength_step_aa(order) * (np.arange(8) - 3.5) / 8
    return channel.camera.response.area_at(order, wavelength_aa[..., None] + offsets).mean(axis=-1)
