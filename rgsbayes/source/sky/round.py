"""Round shapes whose size may be free: a Gaussian and a β model.

Each is the projection of a sphere, so that it can use a cluster's cells.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.numerics.alias import Histograms
from rgsbayes.source.parameter import Bounds, Limits, Parameter, Range, Values
from rgsbayes.source.photons import PhotonSource
from rgsbayes.source.sky.cells import Array, ShellCells, cached_quadrature, shell_edges_arcmin

SIZE_RANGE = Range(0.0, 30.0, "lie within 0–30 arcmin")
BETA_RANGE = Range(0.2, 5.0, "lie within 0.2–5")
_PHOTON_SHELLS = 2048
_GAUSSIAN_REACH = 5.0  # in σ
_POINT_ARCMIN = 1e-4


@dataclass(frozen=True)
class Round(ABC):
    """A `Shape` whose light ends where its cells do."""

    cells: ShellCells

    @property
    @abstractmethod
    def limits(self) -> Limits: ...

    @abstractmethod
    def _log_emission(self, values: Values, radius_arcmin: Array) -> Array:
        """Per volume, up to a constant."""

    def shares(self, values: Values) -> NDArray[np.float32]:
        """Each cell's share of the light."""
        radius_arcmin, volume, volumes = cached_quadrature(self.cells, self.cells.reach_arcmin)
        emission = self._emission(values, radius_arcmin)
        return (emission @ volumes / (emission @ volume)).astype(np.float32)

    def shift_weights(self, values: Values, step_aa: float) -> None:
        return None

    def photon_source(self, values: Values, wavelengths_aa: Histograms) -> PhotonSource:
        edges = shell_edges_arcmin(self.cells.reach_arcmin, _PHOTON_SHELLS)
        flux = self._emission(values, (edges[1:] + edges[:-1]) / 2) * np.diff(edges**3)
        radii_arcmin = Histograms(flux[None], edges[:-1], np.diff(edges))
        return PhotonSource(float(wavelengths_aa.totals[0]), wavelengths_aa, radii_arcmin)

    def _emission(self, values: Values, radius_arcmin: Array) -> Array:
        logarithms = self._log_emission(values, radius_arcmin)
        return np.exp(logarithms - logarithms.max())


@dataclass(frozen=True)
class Gaussian(Round):
    """Brightness ∝ exp(−R² / 2 `sigma`²)."""

    sigma: Parameter

    @classmethod
    def within(cls, sigma: Parameter, bounds: Bounds) -> "Gaussian":
        least_arcmin, most_arcmin = sigma.ends(bounds)
        largest_arcmin = max(most_arcmin, 0.02)
        # Its edge is nearly as abrupt as that of gas which ends.
        nearest_arcmin = min(max(2 * least_arcmin, 0.2), largest_arcmin)
        return cls(ShellCells(_GAUSSIAN_REACH * largest_arcmin, 2 * nearest_arcmin), sigma)

    @property
    def limits(self) -> Limits:
        return ((self.sigma, SIZE_RANGE),)

    def _log_emission(self, values: Values, radius_arcmin: Array) -> Array:
        if 0.9 * _GAUSSIAN_REACH * self.sigma(values) > self.cells.reach_arcmin:
            raise InputError(
                f"{self.sigma.name} is larger than the model allows, for which the photons are "
                "tallied. Change it there or with --set."
            )
        return -((radius_arcmin / max(self.sigma(values), _POINT_ARCMIN)) ** 2) / 2


@dataclass(frozen=True)
class Beta(Round):
    """Brightness ∝ (1 + R² / `core_radius`²)^(1/2 − 3 `beta`), but for the sphere's end."""

    core_radius: Parameter
    beta: Parameter

    @property
    def limits(self) -> Limits:
        return ((self.core_radius, SIZE_RANGE), (self.beta, BETA_RANGE))

    def _log_emission(self, values: Values, radius_arcmin: Array) -> Array:
        scaled = radius_arcmin / max(self.core_radius(values), _POINT_ARCMIN)
        return -3 * self.beta(values) * np.log1p(scaled**2)
