"""Photons from gas that moves and scatters."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from rgsbayes.constants import LIGHT_KM_S
from rgsbayes.numerics.alias import Histograms
from rgsbayes.numerics.compiled import compiled
from rgsbayes.numerics.random import stream_key, uniform_pair
from rgsbayes.source.gas.transfer import Medium, random_walks
from rgsbayes.source.photons import PhotonSource, SkyPhotons
from rgsbayes.source.sky.flow_cells import FlowAxis

Array = NDArray[np.float64]


class BroadHistograms(Histograms):
    """Spectra whose bins have Gaussian velocities of `dispersion_km_s[row, bin]`.

    A photon's label is its bin.
    """

    def __init__(self, weights: Array, lower: Array, width: Array, dispersion_km_s: Array) -> None:
        super().__init__(weights, lower, width, label=np.arange(lower.size))
        self._spread = (dispersion_km_s / LIGHT_KM_S).astype(np.float32)

    def draw(
        self, key: np.uint64, stream: int, start: int, rows: NDArray[np.uint32]
    ) -> NDArray[np.float32]:
        spectrum = rows.copy()
        wavelength_aa = super().draw(key, stream, start, rows)
        scores = _normals(stream_key(key, "line width"), start, rows.size)
        return (wavelength_aa * (1 + self._spread[spectrum, rows] * scores)).astype(np.float32)


@dataclass(frozen=True)
class Scatterers:
    """The gas as resonance lines see it, and the line of each bin of the spectra, or −1."""

    medium: Medium
    wavelength_aa: Array
    line_of_bin: NDArray[np.intp]


@dataclass(frozen=True)
class MovingPhotons(PhotonSource):
    """A sphere's photons, with its velocities at the radii `nodes_arcmin`."""

    nodes_arcmin: Array = field(kw_only=True)
    turbulence_km_s: Array = field(kw_only=True)
    speed_km_s: Array = field(kw_only=True)
    axis: FlowAxis | None = field(kw_only=True)
    scatterers: Scatterers | None = field(kw_only=True)

    def draw(self, key: np.uint64, start: int, count: int) -> SkyPhotons:
        (wavelength_aa, theta, phi, shift_aa), radius, bins = self._emit(key, start, count)
        scores = _normals(stream_key(key, "turbulence"), start, count)
        velocity_km_s = np.interp(radius, self.nodes_arcmin, self.turbulence_km_s) * scores
        if self.axis is not None:
            radius = np.maximum(radius, np.float32(1e-12))
            if self.axis.angle_rad is None:
                side = np.sign(uniforms_of(stream_key(key, "side"), start, count) - 0.5)
                cosine = side * np.sqrt(np.maximum(1 - (np.hypot(theta, phi) / radius) ** 2, 0))
            else:
                angle = self.axis.angle_rad
                cosine = (theta * np.cos(angle) + phi * np.sin(angle)) / radius
            velocity_km_s += np.interp(radius, self.nodes_arcmin, self.speed_km_s) * cosine
        wavelength_aa = (wavelength_aa * (1 + velocity_km_s / LIGHT_KM_S)).astype(np.float32)
        if self.scatterers is not None:
            line = self.scatterers.line_of_bin[bins]
            (chosen,) = np.nonzero(line >= 0)
            line, walk_key = line[chosen], stream_key(key, "scattering")
            theta[chosen], phi[chosen], velocity_km_s = random_walks(
                self.scatterers.medium, walk_key, start + chosen, line, radius[chosen]
            )
            centre_aa = self.scatterers.wavelength_aa[line]
            wavelength_aa[chosen] = centre_aa * (1 + velocity_km_s / LIGHT_KM_S)
        return SkyPhotons(wavelength_aa, theta, phi, shift_aa)


def _normals(key: np.uint64, start: int, count: int) -> Array:
    return ndtri(uniforms_of(key, start, count))


@compiled
def uniforms_of(key: np.uint64, start: int, count: int) -> Array:
    """A number for each photon, strictly between 0 and 1."""
    uniforms = np.empty(count)
    for photon in range(count):
        uniforms[photon] = np.float64(uniform_pair(key, start + photon)[0]) + 2.0**-25
    return uniforms
