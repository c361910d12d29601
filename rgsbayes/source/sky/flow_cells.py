"""Cells for gas whose line-of-sight velocity depends on where in a shell it lies.

In a radial flow and in a rotation that velocity is v(r) c, where c is the cosine of the angle
between the gas's position and an axis. Each shell is split into overlapping parts whose
emission is a Bernstein polynomial in c. These hold the mean, the variance and the next moment of
the velocity at every point of the shell exactly.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from rgsbayes.source.sky.cells import ShellCells

Array = NDArray[np.float64]

_COSINES = 128
_ANGLES = 256
_POWERS = 5


@dataclass(frozen=True)
class FlowAxis:
    """The direction in which gas recedes fastest.

    For a rotation it lies on the sky, `angle_rad` from +theta towards +phi. For a radial flow it
    is the line of sight, and there is no angle.
    """

    angle_rad: float | None = None

    @functools.cached_property
    def parts(self) -> list[Polynomial]:
        """Functions of c that sum to 1. Near and far gas coincide on the sky, so share a part."""
        along_sight = self.angle_rad is None
        x, degree = (Polynomial([0, 0, 1]), 2) if along_sight else (Polynomial([0.5, 0.5]), 3)
        return [math.comb(degree, n) * x**n * (1 - x) ** (degree - n) for n in range(degree + 1)]

    @functools.cached_property
    def quadrature(self) -> tuple[Array, Array]:
        """Values of c, and the share [part, c] of a shell's flux that each part takes from each."""
        cosines, weights = np.polynomial.legendre.leggauss(_COSINES)
        parts = np.array([part(cosines) for part in self.parts])
        weighted = parts * weights / 2
        return cosines, weighted.sum(axis=1)[:, None] * np.linalg.solve(
            weighted @ parts.T, weighted
        )

    def on_sky(self, part: int, angle_rad: Array) -> Array:
        """A part as coefficients [power, angle] of a series in R / r, R being projected."""
        series = np.zeros((_POWERS, angle_rad.size))
        coefficients = self.parts[part].coef
        if self.angle_rad is None:  # c² = 1 − (R / r)²
            coefficients = Polynomial(coefficients[::2])(Polynomial([1, 0, -1])).coef
            series[: coefficients.size] = coefficients[:, None]
        else:  # c = (R / r) cos(angle − axis)
            for power, coefficient in enumerate(coefficients):
                series[power] = coefficient * np.cos(angle_rad - self.angle_rad) ** power
        return series


@dataclass(frozen=True)
class FlowCells:
    """Every shell's first part, then every shell's second, and so on."""

    shells: ShellCells
    axis: FlowAxis
    copies = 1

    @property
    def is_round(self) -> bool:
        return self.axis.angle_rad is None

    @property
    def count(self) -> int:
        return self.shells.count * len(self.axis.parts)

    @property
    def reach_arcmin(self) -> float:
        return self.shells.reach_arcmin

    @property
    def key(self) -> str:
        return f"{self.shells.key}; {len(self.axis.parts)} parts about {self.axis.angle_rad!r}"

    def place(self, cell: int, uniforms: NDArray) -> tuple[NDArray, NDArray]:
        edges_arcmin, enclosed, angles_rad = _sky_table(self, cell)
        rings = np.arange(edges_arcmin.size)
        position = np.interp(np.sqrt(uniforms[:, 0]), np.sqrt(enclosed), rings)
        radius_arcmin = np.interp(position, rings, edges_arcmin)
        ring = np.minimum(position.astype(np.intp), rings[-2])
        past, below = np.modf(uniforms[:, 1].astype(float) * (_ANGLES - 1e-6))
        sector = below.astype(np.intp)
        angle = (1 - past) * angles_rad[ring, sector] + past * angles_rad[ring, sector + 1]
        return radius_arcmin * np.cos(angle), radius_arcmin * np.sin(angle)


@functools.lru_cache(maxsize=8)
def _sky_table(cells: FlowCells, cell: int) -> tuple[Array, Array, Array]:
    """Rings' edges, the flux inside each, and angles [ring, step] at even steps in its flux."""
    part, shell = divmod(cell, cells.shells.count)
    edges_arcmin, moments = _ring_moments(cells.shells)
    sectors = np.linspace(0, 2 * np.pi, _ANGLES + 1)
    series = cells.axis.on_sky(part, (sectors[1:] + sectors[:-1]) / 2)
    flux = np.maximum(moments[:, :, shell].T @ series, 0)  # only rounding makes it negative
    flux = flux[: np.flatnonzero(flux.sum(axis=1))[-1] + 1]
    around = np.pad(flux.cumsum(axis=1), ((0, 0), (1, 0)))
    steps = np.linspace(0, 1, _ANGLES + 1)
    angles_rad = np.array([np.interp(steps * ring[-1], ring, sectors) for ring in around])
    enclosed = np.append(0, around[:, -1].cumsum())
    return edges_arcmin[: enclosed.size], enclosed / enclosed[-1], angles_rad


@functools.lru_cache(maxsize=2)
def _ring_moments(shells: ShellCells) -> tuple[Array, Array]:
    """Rings' edges, and fluxes [power, ring, shell] that are weighted by (R / r)^power."""
    edges_arcmin, spheres_arcmin, fluxes = shells.thin_spheres()
    cosine = np.sqrt(np.maximum(1 - (edges_arcmin[:, None] / spheres_arcmin) ** 2, 0))
    share, ratio = -np.diff(cosine, axis=0), np.sqrt(1 - ((cosine[1:] + cosine[:-1]) / 2) ** 2)
    return edges_arcmin, np.array([share * ratio**power @ fluxes for power in range(_POWERS)])
