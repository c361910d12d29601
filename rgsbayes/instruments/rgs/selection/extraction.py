"""Which events belong to an order and a strip (sections 5.1 and 5.2 of the paper).

Real events, simulated events and the photons of a tally all pass through `Extraction.assign`.
"""

from dataclasses import dataclass

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from rgsbayes.constants import HC_EV_AA
from rgsbayes.instruments.rgs.selection.aperture import M_LAMBDA_NODES, Aperture
from rgsbayes.instruments.rgs.tables import geometry
from rgsbayes.instruments.rgs.tables.builtin import PULSE_HEIGHT_SLOPE_EV, PULSE_HEIGHT_VARIANCE_EV2
from rgsbayes.numerics.compiled import compiled

#: The square of the half-width, in standard deviations of the peak, that holds 95% of events.
_STANDARD_REACH = 5.5
_FIRST_NODE_AA, _NODE_STEP_AA, _NODE_COUNT = M_LAMBDA_NODES


@dataclass(frozen=True)
class PulseHeightWindow:
    """E ± √(a + b E), where E = hc/λ′, from its lowest to its highest over two angles θ."""

    a_ev2: float = _STANDARD_REACH * PULSE_HEIGHT_VARIANCE_EV2
    b_ev: float = _STANDARD_REACH * PULSE_HEIGHT_SLOPE_EV
    angles_arcmin: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class Extraction:
    """One order's events, sorted into the strips of an aperture."""

    order: int
    aperture: Aperture
    window: PulseHeightWindow

    def assign(
        self, m_lambda_aa: NDArray, y_rad: NDArray, pulse_height_ev: NDArray
    ) -> tuple[NDArray[np.int32], NDArray[float32]]:
        """Each event's strip, and its weight there: zero if it is not selected."""
        strip, weight = self.strip_of(m_lambda_aa, y_rad)
        weight *= self.in_window(m_lambda_aa, pulse_height_ev)
        return strip, weight

    def in_window(self, m_lambda_aa: NDArray, pulse_height_ev: NDArray) -> NDArray[float32]:
        """1 where the pulse height is nearest to this order's energy and inside its window."""
        alphas = [geometry.incidence_angle(angle) for angle in self.window.angles_arcmin]
        least, most = sorted(geometry.m_lambda(alphas, geometry.ALPHA_0_RAD))
        constants = np.array(
            [self.order, self.window.a_ev2, self.window.b_ev, least, most], float32
        )
        inside = np.empty(len(m_lambda_aa), float32)
        _in_window(constants, _plain(m_lambda_aa), _plain(pulse_height_ev), inside)
        return inside

    def strip_of(
        self, m_lambda_aa: NDArray, y_rad: NDArray
    ) -> tuple[NDArray[np.int32], NDArray[float32]]:
        """The strip and the weight that the aperture alone gives."""
        strip, weight = np.empty(len(y_rad), np.int32), np.empty(len(y_rad), float32)
        tables = self.aperture.edges_rad, self.aperture.strips, self.aperture.weights
        if self.aperture.is_level:
            _in_level_strip(*tables, _plain(y_rad), strip, weight)
        else:
            _in_strip(*tables, _plain(m_lambda_aa), _plain(y_rad), strip, weight)
        return strip, weight


def _plain(column: NDArray) -> NDArray[float32]:
    return np.ascontiguousarray(column, float32)


@compiled
def _in_window(constants: NDArray, m_lambda: NDArray, pulse_height: NDArray, out: NDArray) -> None:
    order, a, b, least_shift, most_shift = constants
    energy_aa, shortest = order * float32(HC_EV_AA), float32(0.1)
    for i in range(len(out)):
        lowest = energy_aa / max(m_lambda[i] - least_shift, shortest)
        highest = energy_aa / max(m_lambda[i] - most_shift, shortest)
        nearest = np.rint(pulse_height[i] * m_lambda[i] * float32(1 / HC_EV_AA)) == order
        above = pulse_height[i] >= lowest - np.sqrt(a + b * lowest)
        below = pulse_height[i] <= highest + np.sqrt(a + b * highest)
        out[i] = float32(1) if nearest & above & below else float32(0)


@compiled
def _in_level_strip(
    edges: NDArray, strips: NDArray, weights: NDArray, y: NDArray, strip: NDArray, weight: NDArray
) -> None:
    """`_in_strip` for an aperture that does not vary with m λ, which is several times quicker."""
    strip[:] = 0
    for edge in edges[0]:
        for i in range(len(y)):
            strip[i] += y[i] >= edge
    for i in range(len(y)):
        band = np.uint32(strip[i])
        strip[i], weight[i] = strips[band], weights[0, band]


@compiled
def _in_strip(
    edges: NDArray,
    strips: NDArray,
    weights: NDArray,
    m_lambda: NDArray,
    y: NDArray,
    strip: NDArray,
    weight: NDArray,
) -> None:
    for i in range(len(y)):
        position = (m_lambda[i] - float32(_FIRST_NODE_AA)) * float32(1 / _NODE_STEP_AA)
        position = min(max(position, float32(0)), float32(_NODE_COUNT - 1.001))
        node = np.uint32(np.int32(position))
        following, part = np.uint32(node + 1), position - float32(node)
        band = np.uint32(0)
        for edge in range(edges.shape[1]):
            lower = edges[node, edge]
            band += np.uint32(y[i] >= lower + part * (edges[following, edge] - lower))
        strip[i] = strips[band]
        weight[i] = weights[node, band] + part * (weights[following, band] - weights[node, band])
