"""The background Monte Carlo, with its own response.

Each component is a product of distributions in β, y and pulse height. The model is
approximate: its sum is matched to the first-order rates of one quiet observation of 2001,
and its shapes follow the documentation. Its overall level is left to the fit.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from rgsbayes.instruments.rgs.simulator.events import Events
from rgsbayes.instruments.rgs.tables import geometry
from rgsbayes.instruments.rgs.tables.builtin import pulse_height_sigma_ev
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.instruments.rgs.tables.chips import CCD_COUNT, CROSS_DISPERSION_AXIS, LAYOUTS


@dataclass(frozen=True)
class Distribution:
    """A density that is constant between evenly spaced edges."""

    edges: NDArray
    weights: NDArray

    def draw(self, uniforms: NDArray) -> NDArray:
        cumulative = np.concatenate([[0], np.cumsum(self.weights)])
        return np.interp(uniforms * cumulative[-1], cumulative, self.edges)

    def density(self, values: NDArray) -> NDArray:
        position = (values - self.edges[0]) / (self.edges[1] - self.edges[0]) + 1
        return self._heights.take(position.astype(np.intp), mode="clip")

    @cached_property
    def _heights(self) -> NDArray:
        return np.pad(self.weights / (self.weights.sum() * np.diff(self.edges)), 1)


class BackgroundPart(NamedTuple):
    """One source of background events."""

    name: str
    rate_per_s: float  #: over the whole focal plane, as if all of it were live
    beta_rad: Distribution
    y_rad: Distribution
    pulse_height_ev: Distribution

    def draw(self, camera: int, uniforms: NDArray) -> Events:
        """An event for each row of three uniform numbers, before the exposure map acts."""
        return Events(
            np.full(len(uniforms), camera, np.uint8),
            self.beta_rad.draw(uniforms[:, 0]).astype(np.float32),
            self.y_rad.draw(uniforms[:, 1]).astype(np.float32),
            np.rint(self.pulse_height_ev.draw(uniforms[:, 2])).astype(np.float32),
        )


def components(camera: int) -> list[BackgroundPart]:
    """Particles, soft protons, detector noise and the calibration sources of a camera."""
    layout = LAYOUTS[camera]
    # A spare CCD's length at each end lets the exposure map alone set the edges.
    beta = layout.start + layout.pitch * np.arange(-1, CCD_COUNT + 2)
    ccd = np.arange(CCD_COUNT + 1, -1, -1)
    y = CROSS_DISPERSION_AXIS.edges
    y_arcmin = CROSS_DISPERSION_AXIS.centres / geometry.GRATING_RAD_PER_ARCMIN
    charge = np.arange(100.0, 4001.0, 5.0)
    energy = (charge[1:] + charge[:-1]) / 2

    def peak(line_ev: float) -> NDArray:
        return np.diff(ndtr((charge - line_ev) / pulse_height_sigma_ev(line_ev)))

    def component(
        name: str, rate: float, along: NDArray, across: NDArray, by: NDArray
    ) -> BackgroundPart:
        axes = ((beta, along), (y, across), (charge, by))
        return BackgroundPart(
            name, rate, *(Distribution(edges, 1.0 * rates) for edges, rates in axes)
        )

    even_beta, even_y = np.ones(ccd.size), np.ones(y_arcmin.size)
    under_a_source = np.isin(ccd, (2, 3, 7, 8))
    beside_the_spectrum = np.exp(-0.5 * ((np.abs(y_arcmin) - 2.3) / 0.1) ** 2)
    return [
        component("particles", 0.45, even_beta, even_y, energy**-0.3),
        # Protons come through the mirrors, so most land on CCD 9, nearest to the axis.
        component("soft protons", 0.45, np.exp(np.minimum(ccd, 9) / 0.7), even_y, energy**-0.5),
        component("detector noise", 1.75, 1 + 1.4 * (ccd == 2), even_y, np.exp(-energy / 350)),
        component("Al K source", 0.5, under_a_source, beside_the_spectrum, peak(1487)),
        component("F K source", 0.2, under_a_source, beside_the_spectrum, peak(677)),
    ]


def simulate_background(camera: Camera, level: float, generator: np.random.Generator) -> Events:
    """Background events of one exposure, at ``level`` times the model's rates."""
    exposure = camera.exposure
    longest_s = float(exposure.seconds.max())
    bordered = np.pad(exposure.seconds, 1)
    column_edges = exposure.m_lambda_edges(camera.pointing.alpha_rad)
    parts, block = [], 1 << 20
    for component in components(camera.number):
        total = generator.poisson(level * component.rate_per_s * longest_s)
        for done in range(0, total, block):
            uniforms = generator.random((min(block, total - done), 4))
            events = component.draw(camera.number, uniforms)
            m_lambda = geometry.m_lambda(events.beta_rad, camera.pointing.alpha_rad)
            rows = np.searchsorted(exposure.cross_dispersion.edges, events.y_rad)
            seconds = bordered[rows, np.searchsorted(column_edges, m_lambda)]
            parts.append(events[uniforms[:, 3] * longest_s < seconds])
    return Events.join(parts)
