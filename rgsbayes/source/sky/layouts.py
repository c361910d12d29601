"""The fixed places at which free-form gas may lie: spherical shells, or blobs on the sky.

A layout is its own cells, so the fold follows it exactly.
"""

import functools
import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline

from rgsbayes.constants import GOLDEN_ANGLE_RAD
from rgsbayes.numerics.alias import Histograms
from rgsbayes.numerics.random import stream_key
from rgsbayes.source.photons import PhotonSource, SkyPhotons
from rgsbayes.source.sky.cells import Cells, ShellCells, shell_coordinate

Array = NDArray[np.float64]

#: Places are evenly spaced inside these radii, and in proportion to the radius outside.
_SHELL_SCALE_ARCMIN, _BLOB_SCALE_ARCMIN = 0.15, 0.4
#: The core radius of the β model, with β = 0.5, about which the prior of shells varies.
_TYPICAL_CORE_ARCMIN = 0.2
#: A blob's radius, in distances between neighbours. It then has a σ of 0.55 of them.
_BLOB_RADIUS = 1.75


class Layout(Cells, Protocol):
    """Cells with what a prior and a simulation need of them."""

    @property
    def coordinates(self) -> dict[str, Array]:
        """Where each lies, in arcmin, by the names that results use."""

    @property
    def warped(self) -> Array:
        """[cell, axis], in coordinates in which a factor e in radius is about one unit."""

    @property
    def typical_shares(self) -> Array:
        """Of the gas of a β model with β = 0.5."""

    def share_within(self, radius_arcmin: float) -> Array:
        """Of each cell."""

    def photon_source(self, flux: Array, wavelengths_aa: Histograms) -> PhotonSource:
        """Of ``flux[cell, row]`` in each row of the wavelengths."""


@dataclass(frozen=True)
class Shells(ShellCells):
    """Each one's emission per unit u rises linearly to its own knot, and falls to the next."""

    size: int = 10

    @property
    def key(self) -> str:
        return f"linear {super().key}"

    @functools.cached_property
    def count(self) -> int:
        return self.size

    @property
    def coordinates(self) -> dict[str, Array]:
        """The radius that holds half of each shell."""
        edges, _, fluxes = self.thin_spheres()
        inside = np.cumsum(fluxes / fluxes.sum(axis=0), axis=0)
        return {"radius": np.array([np.interp(0.5, each, edges[1:]) for each in inside.T])}

    @property
    def warped(self) -> Array:
        end = math.asinh(self.reach_arcmin / _SHELL_SCALE_ARCMIN)
        return np.linspace(0, end, self.size)[:, None]

    @property
    def typical_shares(self) -> Array:
        edges, radii, fluxes = self.thin_spheres()
        emission = np.diff(edges**3) / (_TYPICAL_CORE_ARCMIN**2 + radii**2) ** 1.5
        shares = emission @ fluxes
        return shares / shares.sum()

    def photon_source(self, flux: Array, wavelengths_aa: Histograms) -> PhotonSource:
        edges, _, fluxes = self.thin_spheres()
        by_sphere = fluxes / fluxes.sum(axis=0) @ flux
        sphere, row = np.indices(by_sphere.shape).reshape(2, -1)
        radii = Histograms(by_sphere.reshape(1, -1), edges[sphere], np.diff(edges)[sphere], row)
        return PhotonSource(float(flux.sum()), wavelengths_aa, radii)

    @functools.cached_property
    def _breaks(self) -> Array:
        return np.array(
            [shell_coordinate(_SHELL_SCALE_ARCMIN * math.sinh(u)) for (u,) in self.warped]
        )

    @functools.cached_property
    def _basis(self) -> BSpline:
        return BSpline(np.pad(self._breaks, 1, mode="edge"), np.eye(self.size), 1)


@dataclass(frozen=True)
class Blobs:
    """Round blobs on a sunflower's spiral, whose centres fill a circle, and grow outwards.

    A blob's brightness falls as (1 − ρ²)³, where ρ is 1 at its edge.
    """

    extent_arcmin: float
    count: int

    copies = 1
    is_round = False

    @property
    def key(self) -> str:
        return f"blobs: {self._discs.tolist()!r}"

    @property
    def reach_arcmin(self) -> float:
        theta, phi, radius = self._discs.T
        return float(np.max(np.hypot(theta, phi) + radius))

    @property
    def coordinates(self) -> dict[str, Array]:
        theta, phi, radius = self._discs.T
        return {"east": phi, "north": -theta, "size": radius}

    @property
    def warped(self) -> Array:
        """On a tube with a round end, over which the blobs are spread evenly."""
        along, angle = self._spiral
        girth = np.tanh(along)
        return np.column_stack([girth * np.cos(angle), girth * np.sin(angle), along - girth])

    @property
    def typical_shares(self) -> Array:
        return np.full(self.count, 1 / self.count)

    def place(self, cell: int | NDArray, uniforms: NDArray) -> tuple[NDArray, NDArray]:
        outwards, around = np.asarray(uniforms.T, np.float32)
        theta, phi, radius = self._discs.astype(np.float32)[cell].T
        offset = radius * np.sqrt(1 - np.sqrt(np.sqrt(1 - outwards)))
        angle = np.float32(2 * np.pi) * around
        return theta + offset * np.cos(angle), phi + offset * np.sin(angle)

    def share_within(self, radius_arcmin: float) -> Array:
        return np.mean(self._radii_arcmin < radius_arcmin, axis=1)

    def photon_source(self, flux: Array, wavelengths_aa: Histograms) -> PhotonSource:
        blob, row = np.indices(flux.shape).reshape(2, -1)
        return _BlobPhotons(
            float(flux.sum()),
            wavelengths_aa,
            blobs=self,
            choice=Histograms(flux.reshape(1, -1), blob.astype(float), np.zeros(blob.size), row),
            uniform=Histograms(np.ones((1, 1)), np.zeros(1), np.ones(1)),
        )

    @property
    def _area(self) -> float:
        """Of the tube, over 2π."""
        return math.log(math.hypot(1, self.extent_arcmin / _BLOB_SCALE_ARCMIN))

    @property
    def _spiral(self) -> tuple[NDArray, NDArray]:
        numbers = np.arange(self.count)
        along = np.arccosh(np.exp(self._area * (numbers + 0.5) / self.count))
        return along, GOLDEN_ANGLE_RAD * numbers

    @functools.cached_property
    def _discs(self) -> Array:
        """[blob, (theta, phi, radius)], rounded so that every machine has the same `key`."""
        along, angle = self._spiral
        spacing = math.sqrt(2 * math.pi * self._area / self.count) * np.cosh(along)
        columns = np.sinh(along) * np.cos(angle), np.sinh(along) * np.sin(angle)
        return np.round(_BLOB_SCALE_ARCMIN * np.column_stack([*columns, _BLOB_RADIUS * spacing]), 6)

    @functools.cached_property
    def _radii_arcmin(self) -> Array:
        """Of points [blob, n] that are spread like each blob's light: Fibonacci's lattice."""
        steps = np.arange(2584) + 0.5
        uniforms = np.column_stack([steps / len(steps), steps * GOLDEN_ANGLE_RAD / math.tau % 1])
        return np.array([np.hypot(*self.place(blob, uniforms)) for blob in range(self.count)])


def blob_brightness(east: Array, north: Array, blobs: dict[str, Array]) -> Array:
    """Per arcmin², as [..., blob], of unit blobs with these `Blobs.coordinates`."""
    squares = (east[..., None] - blobs["east"]) ** 2 + (north[..., None] - blobs["north"]) ** 2
    return np.maximum(1 - squares / blobs["size"] ** 2, 0) ** 3 * 4 / (np.pi * blobs["size"] ** 2)


@dataclass(frozen=True, kw_only=True)
class _BlobPhotons(PhotonSource):
    blobs: Blobs
    #: The blobs' numbers, labelled with the rows of the wavelengths.
    choice: Histograms
    uniform: Histograms

    def draw(self, key: np.uint64, start: int, count: int) -> SkyPhotons:
        own_key, (rows, first) = stream_key(key, "blobs"), np.zeros((2, count), np.uint32)
        blob = self.choice.draw(own_key, 0, start, rows).astype(np.intp)
        wavelength_aa = self.wavelengths_aa.draw(own_key, 1, start, rows)
        uniforms = np.array([self.uniform.draw(own_key, each, start, first) for each in (2, 3)])
        theta, phi = self.blobs.place(blob, uniforms.T)
        return SkyPhotons(wavelength_aa, theta, phi, np.empty(0, np.float32))
