"""A part of a source: a circle, an annulus or a strip on the sky, or a sphere."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from rgsbayes.errors import InputError
from rgsbayes.source.components.base import Component
from rgsbayes.source.gas.distance import Site
from rgsbayes.source.sky.cells import Cells, PointCell, ShellCells
from rgsbayes.source.sky.placement import Pair
from rgsbayes.syntax.python_values import as_written
from rgsbayes.syntax.text import Origin
from rgsbayes.syntax.units import Dimension, convert, read_amount

#: The light of each cell is placed at this many points.
_POINTS = 2**15
_WORDS = {"radius": "on the sky at", "within": "in a sphere at", "strip": "in the strip"}


@dataclass(frozen=True)
class Region:
    """From ``lower`` to ``upper``, about the model's centre; a sphere is about its component's."""

    kind: str
    lower: float
    upper: float
    unit: str
    #: Gives the unit vector across the dispersion.
    across: Callable[[], Pair]
    _places: dict[str, NDArray] = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def of(cls, across: Callable[[], Pair], **given: object) -> Self | None:
        """From ``radius``, ``within`` or ``strip``. None stands for all of the source."""
        given = {kind: each for kind, each in given.items() if each is not None}
        if len(given) > 1:
            raise InputError(f"give only one of {' and '.join(given)}")
        for kind, written in given.items():
            try:
                return cls(kind, *_ends(kind, as_written(written, Origin(kind, Path()))), across)
            except ValueError as error:
                raise InputError(f"{kind}: {error}") from None
        return None

    def __str__(self) -> str:
        return f"{_WORDS[self.kind]} {self.lower:g} to {self.upper:g} {self.unit}"

    def shares(self, component: Component, site: Site | None) -> NDArray[np.float64]:
        """Of each of the component's cells."""
        if component.shift_key is not None:
            raise InputError(f"{component.name} has a vprof shape, which has no place on the sky")
        if self.unit == "kpc" and site is None:
            raise InputError(f"{component.name} has no distance, so give {self.kind} as an angle")
        per_arcmin = site.kpc_per_arcmin if site and self.unit == "kpc" else 1
        ends = np.divide([self.lower, self.upper], per_arcmin)
        if self.kind == "within":
            return _in_sphere(component, ends[1]) - _in_sphere(component, ends[0])
        counts = [np.searchsorted(each, ends) for each in self._sorted_places(component.cells)]
        return np.diff(counts).ravel() / _POINTS

    def _sorted_places(self, cells: Cells) -> NDArray:
        """[cell, point]: the radius on the sky, or the offset across the dispersion."""
        if cells.key not in self._places:
            uniforms = qmc.Sobol(2, rng=0).random(_POINTS)
            axis = self.across() if self.kind == "strip" and not cells.is_round else (0.0, 1.0)
            places = []
            for theta, phi in (cells.place(cell, uniforms) for cell in range(cells.count)):
                is_strip = self.kind == "strip"
                places.append(axis[0] * theta + axis[1] * phi if is_strip else np.hypot(theta, phi))
            self._places[cells.key] = np.sort(places)
        return self._places[cells.key]


def _ends(kind: str, written: object) -> tuple[float, float, str]:
    """A run file's bare radius is a length, and its bare annulus an angle: so here none is bare."""
    is_strip = kind == "strip"
    items = written if isinstance(written, list) else [written] if is_strip else [0, written]
    if len(items) != 2:
        raise ValueError("expected its two edges")
    if not is_strip and any(each.number and not each.unit for each in map(read_amount, items)):
        raise ValueError("needs its unit, as in '0.5 arcmin' or '20 kpc'")
    dimension = Dimension(("arcmin", "kpc"))
    amounts = dimension.read(items)
    unit = dimension.base(amounts[1][1])[0]
    lower, upper = (convert(*each, unit) for each in amounts)
    if not (is_strip or lower >= 0) or not lower < upper:
        raise ValueError(f"{lower:g} to {upper:g} {unit} holds nothing")
    return lower, upper, unit


def _in_sphere(component: Component, radius_arcmin: float) -> NDArray[np.float64]:
    cells = getattr(component, "shells", getattr(component, "layout", component.cells))
    if isinstance(cells, PointCell):
        return np.array([float(radius_arcmin > 0)])
    if not isinstance(cells, ShellCells):
        raise InputError(f"{component.name} has no depth: give radius=, for a circle on the sky")
    return np.tile(cells.share_within(radius_arcmin), component.cells.count // cells.count)
