"""The polygon regions of a source list, in dispersion against cross-dispersion."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.formats.fits.file import Extension
from rgsbayes.formats.units import dispersion_scale, unit_scale
from rgsbayes.instruments.rgs.tables.geometry import exit_angle, m_lambda

#: The spacing in m λ at which regions are cut; their vertices are about 0.4 Å apart.
_STEP_AA = 0.1
_MAX_CUTS = 1000

Interval = tuple[float, float]


class Polygon(NamedTuple):
    x: NDArray[np.float64]  #: β in radians, or m λ in Å
    y_rad: NDArray[np.float64]
    excluded: bool

    def cut(self, x: float) -> list[Interval]:
        """The intervals of y that lie inside, by the even-odd rule."""
        next_x, next_y = np.roll(self.x, -1), np.roll(self.y_rad, -1)
        crossed = (self.x <= x) != (next_x <= x)
        along = (x - self.x[crossed]) / (next_x - self.x)[crossed]
        y = np.sort(self.y_rad[crossed] + along * (next_y - self.y_rad)[crossed])
        return list(zip(y[::2], y[1::2], strict=True))


@dataclass(frozen=True)
class Region:
    """The union of components, each of which is the intersection of its shapes."""

    components: tuple[tuple[Polygon, ...], ...]
    in_beta: bool

    def cuts(self, alpha_rad: float) -> list[tuple[float, list[Interval]]]:
        """Ascending values of m λ at which the region is not empty, with its intervals of y."""
        corners = np.concatenate([shape.x for shapes in self.components for shape in shapes])
        corners_aa = m_lambda(corners, alpha_rad) if self.in_beta else corners
        count = min(int(np.ptp(corners_aa) / _STEP_AA) + 2, _MAX_CUTS)
        places_aa = corners_aa.min() + np.ptp(corners_aa) * (np.arange(count) + 0.5) / count
        places = exit_angle(places_aa, alpha_rad) if self.in_beta else places_aa
        cuts = [
            [interval for shapes in self.components for interval in _intersection(shapes, x)]
            for x in places
        ]
        return [(place, cut) for place, cut in zip(places_aa, cuts, strict=True) if cut]


def read_region(table: Extension) -> Region:
    """A FITS region table whose shapes are POLYGON and !POLYGON."""
    names = [name.strip() for name in table.text("MFORM1").upper().split(",")]
    x_name, y_name = names if len(names) == 2 and not table.has("X") else ("X", "Y")
    shapes = [str(shape).strip().upper() for shape in table.cells("SHAPE")]
    labels = table.column("COMPONENT") if table.has("COMPONENT") else np.ones(len(shapes))
    if unknown := sorted(set(shapes) - {"POLYGON", "!POLYGON"}):
        raise table.error(f"the shape {unknown[0]!r} is not read; rgsregions writes polygons")
    xs, ys = table.cells(x_name), table.cells(y_name)
    outlines = [_vertices(table, row, xs[row], ys[row]) for row in range(len(shapes))]
    if not outlines:
        raise table.error("the region is empty")
    where = f"{table.where}, column"
    in_beta, x_scale = dispersion_scale(table.unit(x_name), outlines[0][0][0], f"{where} {x_name}")
    y_scale = unit_scale(table.unit(y_name), "rad", f"{where} {y_name}")
    components: dict[float, list[Polygon]] = {}
    for label, shape, (x, y) in zip(labels, shapes, outlines, strict=True):
        components.setdefault(label, []).append(Polygon(x * x_scale, y * y_scale, shape[0] == "!"))
    if any(all(shape.excluded for shape in parts) for parts in components.values()):
        raise table.error("a COMPONENT has only excluded shapes, and so no bounds")
    return Region(tuple(tuple(parts) for parts in components.values()), in_beta)


def _vertices(table: Extension, row: int, x: NDArray, y: NDArray) -> tuple[NDArray, NDArray]:
    """Without the zeros or NaN that pad a short polygon to the column's width."""
    x, y = np.ravel(x), np.ravel(y)
    if x.dtype.kind == y.dtype.kind == "f" and len(x) == len(y):
        real = np.isfinite(x) & np.isfinite(y) & (x != 0)
        if np.count_nonzero(real) >= 3:
            return x[real].astype(float), y[real].astype(float)
    raise table.error(f"the polygon in row {row + 1} does not have three vertices")


def _intersection(shapes: tuple[Polygon, ...], x: float) -> list[Interval]:
    left = [(-np.inf, np.inf)]
    for shape in shapes:
        allowed = shape.cut(x)
        if shape.excluded:
            ends = [-np.inf, *np.ravel(allowed), np.inf]
            allowed = list(zip(ends[::2], ends[1::2], strict=True))
        overlaps = ((max(a, c), min(b, d)) for a, b in left for c, d in allowed)
        if not (left := [(low, high) for low, high in overlaps if low < high]):
            break
    return left
