"""Cells: fixed pieces of a source on the sky. A model gives each of them a spectrum."""

import functools
import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline

from rgsbayes.constants import VISIBLE_ARCMIN
from rgsbayes.numerics.compiled import compiled

Array = NDArray[np.float64]

#: The fewest shells. It is also the number that a vector register holds.
SHELLS = 16
#: The widest steps in u between knots: anywhere, and where the gas may end abruptly.
_WIDEST_STEP, _WIDEST_STEP_AT_AN_EDGE = 0.52, 0.2
_LINEAR_RADIUS_ARCMIN = 0.05  # shells are evenly spaced inside this, and logarithmically outside
_DEGREE = 3
_POINTS_PER_INTERVAL, _FEW_PER_INTERVAL = 8, _DEGREE + 1
_RADII_PER_SHELL = 4096


class Cells(Protocol):
    """Sky distributions of unit flux that do not depend on any parameter's value."""

    @property
    def count(self) -> int: ...

    @property
    def reach_arcmin(self) -> float:
        """The largest offset from the source's centre."""

    @property
    def is_round(self) -> bool:
        """Whether each cell is the same when turned about the centre, or mirrored."""

    @property
    def copies(self) -> int:
        """The cells are so many versions of one set, which are tallied with the same photons."""

    @property
    def key(self) -> str:
        """Equal keys mean equal cells."""

    def place(self, cell: int, uniforms: NDArray) -> tuple[NDArray, NDArray]:
        """Map points [n, 2] of the unit square smoothly to (theta, phi) in arcmin."""


@dataclass(frozen=True)
class PointCell:
    """One cell, at the source's centre."""

    count = copies = 1
    reach_arcmin = 0.0
    is_round = True
    key = "point"

    def place(self, cell: int, uniforms: NDArray) -> tuple[NDArray, NDArray]:
        return np.zeros(len(uniforms)), np.zeros(len(uniforms))


def shell_coordinate(radius_arcmin: float) -> float:
    """u = asinh(r / 0.05′), in which shells are evenly spaced."""
    return math.asinh(radius_arcmin / _LINEAR_RADIUS_ARCMIN)


def shell_radius_arcmin(coordinate: Array) -> Array:
    """The inverse of `shell_coordinate`."""
    return _LINEAR_RADIUS_ARCMIN * np.sinh(coordinate)


def shell_edges_arcmin(extent_arcmin: float, count: int) -> Array:
    """The edges of `count` sharp shells that fill a sphere, evenly spaced in u."""
    return shell_radius_arcmin(np.linspace(0, shell_coordinate(extent_arcmin), count + 1))


@dataclass(frozen=True)
class ShellCells:
    """Overlapping spherical shells out to `reach_arcmin`.

    A shell's emission per unit u (see `shell_coordinate`) is a clamped cubic B-spline. Smooth
    shells follow a smooth profile far more closely than as many sharp-edged ones do.
    """

    reach_arcmin: float
    #: If the priors let the gas end well inside the reach: the smallest radius at which it can.
    nearest_edge_arcmin: float | None = None
    #: Each level adds half as many knots again.
    fineness: int = 0

    copies = 1
    is_round = True

    @property
    def key(self) -> str:
        return f"spline shells: {_LINEAR_RADIUS_ARCMIN!r}, {self._breaks.tolist()!r}"

    @functools.cached_property
    def count(self) -> int:
        return len(self._breaks) + _DEGREE - 1

    def place(self, cell: int, uniforms: NDArray) -> tuple[NDArray, NDArray]:
        outwards, around = np.asarray(uniforms.T, np.float32)
        radius_arcmin = _radii_at(np.ascontiguousarray(outwards), *self._sky_radii_arcmin[:, cell])
        angle = np.float32(2 * np.pi) * around
        return radius_arcmin * np.cos(angle), radius_arcmin * np.sin(angle)

    @functools.cached_property
    def _sky_radii_arcmin(self) -> NDArray[np.float32]:
        """Projected radii at even steps in the root of each shell's enclosed flux, and the steps.

        Of a thin sphere of radius r, the share outside the projected radius R is √(1 − R²/r²).
        """
        sky, spheres, fluxes = self.thin_spheres()
        inside = 1 - np.sqrt(np.maximum(1 - (sky[:, None] / spheres) ** 2, 0))
        roots = np.linspace(0, 1 - 1e-9, _RADII_PER_SHELL + 1)
        radii = np.array([np.interp(roots, np.sqrt(e / e[-1]), sky) for e in (inside @ fluxes).T])
        return np.array([radii, np.diff(radii, append=radii[:, -1:])], np.float32)

    def thin_spheres(self) -> tuple[Array, Array, Array]:
        """The edges and radii in arcmin of many thin spheres, and each shell's flux in each."""
        edges = np.linspace(0, self._breaks[-1], 1301)
        fluxes = np.diff(self._basis.antiderivative()(edges), axis=0)
        return shell_radius_arcmin(edges), shell_radius_arcmin((edges[1:] + edges[:-1]) / 2), fluxes

    def share_within(self, radius_arcmin: float) -> Array:
        """Of each shell, inside a sphere."""
        edges, _, fluxes = _thin_spheres(self)
        inside = np.clip((radius_arcmin - edges[:-1]) / np.diff(edges), 0, 1)
        return inside @ fluxes / fluxes.sum(axis=0)

    def share_between(self, lower_arcmin: float, upper_arcmin: float) -> Array:
        """Of each shell, in a strip on the sky."""
        return _share_below(self, upper_arcmin) - _share_below(self, lower_arcmin)

    def shares(self, radius_arcmin: Array) -> Array:
        """The flux [n, count] that each shell takes from unit emission at these radii."""
        return self._shares(np.arcsinh(radius_arcmin / _LINEAR_RADIUS_ARCMIN))

    def quadrature(self, extent_arcmin: float) -> tuple[Array, Array, Array]:
        """Radii [n] in arcmin, their volumes in arcmin³, and what [n, count] each lends each shell.

        If gas out to `extent_arcmin` emits j(r) per arcmin³, `j(radii) @ volumes` are the
        shells' fluxes that fit it best by least squares in u. They sum to its whole flux, and
        some may be negative.
        """
        coordinate, weight = self._gauss_legendre(shell_coordinate(extent_arcmin))
        radius_arcmin = shell_radius_arcmin(coordinate)
        arcmin_per_unit = np.hypot(radius_arcmin, _LINEAR_RADIUS_ARCMIN)
        volume = 4 * np.pi * radius_arcmin**2 * arcmin_per_unit * weight
        return radius_arcmin, volume, volume[:, None] * self._shares(coordinate)

    def two_stages(self, extent_arcmin: float) -> tuple[Array, Array, Array]:
        """The `quadrature` by way of half as many radii, at which gas can be given velocities.

        Returns those radii [m], the volume [n, m] that each takes from the quadrature's own, and
        the shares [m, count] that it passes on. Their product is the quadrature's last matrix.
        """
        coordinate = self._gauss_legendre(shell_coordinate(extent_arcmin), _FEW_PER_INTERVAL)[0]
        many, few = (
            np.vander(_unit_rule(count)[0], _FEW_PER_INTERVAL)
            for count in (_POINTS_PER_INTERVAL, _FEW_PER_INTERVAL)
        )
        lagrange = np.kron(np.eye(len(coordinate) // _FEW_PER_INTERVAL), many @ np.linalg.inv(few))
        spare = (0, -len(coordinate) % SHELLS)  # Idle radii fill the last vector register.
        coordinate, lagrange = np.pad(coordinate, spare, "edge"), np.pad(lagrange, ((0, 0), spare))
        volume = self.quadrature(extent_arcmin)[1]
        return shell_radius_arcmin(coordinate), volume[:, None] * lagrange, self._shares(coordinate)

    @functools.cached_property
    def _breaks(self) -> Array:
        """Knots in u. Their spacing has a limit, so that a wide prior costs time, not accuracy."""
        end = shell_coordinate(self.reach_arcmin)
        fine_to = min(end, shell_coordinate(1.5 * VISIBLE_ARCMIN))
        fine_from = fine_to
        if self.nearest_edge_arcmin is not None:
            fine_from = min(shell_coordinate(self.nearest_edge_arcmin), fine_to)
        zones = np.array([0, fine_from, fine_to, end])
        steps = np.diff(zones) / [_WIDEST_STEP, _WIDEST_STEP_AT_AN_EDGE, _WIDEST_STEP]
        needed = np.append(0, np.cumsum(steps))
        intervals = max(SHELLS - _DEGREE, math.ceil(needed[-1]))
        intervals += self.fineness * math.ceil(intervals / 2)
        return np.interp(np.linspace(0, needed[-1], intervals + 1), needed, zones)

    @functools.cached_property
    def _basis(self) -> BSpline:
        return BSpline(np.pad(self._breaks, _DEGREE, mode="edge"), np.eye(self.count), _DEGREE)

    @functools.cached_property
    def _shares(self) -> BSpline:
        """The flux that each shell takes from unit emission at u: the dual basis, scaled."""
        coordinate, weight = self._gauss_legendre(self._breaks[-1])
        basis = self._basis(coordinate)
        overlaps = basis.T @ (weight[:, None] * basis)
        return BSpline(self._basis.t, np.linalg.solve(overlaps, np.diag(weight @ basis)), _DEGREE)

    def _gauss_legendre(self, end: float, count: int = _POINTS_PER_INTERVAL) -> tuple[Array, Array]:
        """Points and weights over 0 < u < `end`, with no interval across a knot."""
        breaks = np.append(self._breaks[self._breaks < end], end)
        widths = (breaks[1:] - breaks[:-1])[:, None]
        points, weights = _unit_rule(count)
        return (breaks[:-1, None] + widths * points).ravel(), (widths * weights).ravel()


@compiled
def _radii_at(shares: NDArray, radii: NDArray, steps: NDArray) -> NDArray:
    """Those that enclose these shares of a shell's flux."""
    found = np.empty_like(shares)
    for i in range(len(shares)):
        position = np.sqrt(shares[i]) * np.float32(_RADII_PER_SHELL - 1e-3)
        entry = np.uint32(position)
        found[i] = radii[entry] + (position - np.float32(entry)) * steps[entry]
    return found


cached_quadrature = functools.lru_cache(maxsize=16)(ShellCells.quadrature)
_thin_spheres = functools.lru_cache(maxsize=8)(ShellCells.thin_spheres)


@functools.lru_cache(maxsize=512)
def _share_below(shells: ShellCells, across_arcmin: float) -> Array:
    """A thin sphere's light is spread evenly along any diameter."""
    _, radii, fluxes = _thin_spheres(shells)
    return (1 + np.clip(across_arcmin / radii, -1, 1)) / 2 @ fluxes / fluxes.sum(axis=0)


@functools.cache
def _unit_rule(count: int) -> tuple[Array, Array]:
    """The Gauss-Legendre rule on [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2
