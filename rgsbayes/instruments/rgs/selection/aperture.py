"""Extraction regions across the dispersion."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rgsbayes.instruments.rgs.tables.geometry import FIELD_HALF_WIDTH_RAD, GRATING_RAD_PER_ARCMIN
from rgsbayes.instruments.rgs.tables.response import Response
from rgsbayes.numerics.nodes import Nodes

M_LAMBDA_NODES = Nodes(3.0, 0.5, 81)
#: SAS's defaults for xpsfincl and xpsfexcl, in per cent.
STANDARD_STRIP, STANDARD_GAP = 95.0, 98.0

#: The lower and upper y of a region in radians, at each of `M_LAMBDA_NODES`.
Band = tuple[NDArray[np.float64], NDArray[np.float64]]


@dataclass(frozen=True)
class Aperture:
    """Edges in y, which may vary with m λ, and the strip that each band between them adds to.

    There is one more band than edges: the first and the last are open-ended.
    """

    edges_rad: NDArray[np.float32]  #: [node, edge]
    strips: NDArray[np.int32]  #: [band]
    weights: NDArray[np.float32]  #: [node, band]: 1 inside, 0 outside, negative if subtracted

    @cached_property
    def is_level(self) -> bool:
        """Whether nothing varies with m λ."""
        return all((table == table[0]).all() for table in (self.edges_rad, self.weights))

    @property
    def strip_count(self) -> int:
        return int(self.strips.max()) + 1


def adjacent_strips(edges_rad: Sequence[NDArray]) -> Aperture:
    """A strip between each pair of edges."""
    count = len(edges_rad) - 1
    return _aperture(edges_rad, [0, *range(count), 0], [0.0, *[1.0] * count, 0.0])


def source_and_background(source: Band, gap: Band) -> Aperture:
    """Strip 0 is the source's, and strip 1 all that lies outside the gap around it."""
    return _aperture(_nested(source, gap), [1, 0, 0, 0, 1], [1.0, 0.0, 1.0, 0.0, 1.0])


def background_subtracted(source: Band, gap: Band) -> Aperture:
    """One strip: the source's, less what lies outside the gap, scaled by their widths."""
    edges = _nested(source, gap)
    outer_lower, lower, upper, outer_upper = np.clip(
        edges, -FIELD_HALF_WIDTH_RAD, FIELD_HALF_WIDTH_RAD
    )
    outside = 2 * FIELD_HALF_WIDTH_RAD - (outer_upper - outer_lower)
    ratio = np.divide(upper - lower, outside, out=np.zeros_like(outside), where=outside > 0)
    return _aperture(edges, [0] * 5, [-ratio, 0.0, 1.0, 0.0, -ratio])


def level_edges(centre_rad: float, offsets_arcmin: Sequence[float]) -> list[NDArray[np.float64]]:
    """Edges at fixed angles on the sky from the source."""
    return [
        np.full(M_LAMBDA_NODES.size, centre_rad + offset * GRATING_RAD_PER_ARCMIN)
        for offset in offsets_arcmin
    ]


def enclosing_band(centre_rad: float, response: Response, order: int, per_cent: float) -> Band:
    """The band that holds this much of a point source, like SAS's ``xpsfincl``."""
    half_width = response.enclosing_half_width(per_cent / 100, order, M_LAMBDA_NODES.points)
    return centre_rad - half_width, centre_rad + half_width


def outlined_band(m_lambda_aa: NDArray, lower_rad: NDArray, upper_rad: NDArray) -> Band:
    """The band of a region file's outline."""
    points = M_LAMBDA_NODES.points
    return np.interp(points, m_lambda_aa, lower_rad), np.interp(points, m_lambda_aa, upper_rad)


def _nested(source: Band, gap: Band) -> list[NDArray]:
    return [np.minimum(gap[0], source[0]), *source, np.maximum(gap[1], source[1])]


def _aperture(edges: Sequence[NDArray], strips: list[int], weights: list) -> Aperture:
    by_node = [np.broadcast_to(weight, M_LAMBDA_NODES.size) for weight in weights]
    return Aperture(
        np.column_stack(edges).astype(np.float32),
        np.array(strips, np.int32),
        np.column_stack(by_node).astype(np.float32),
    )
