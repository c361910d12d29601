"""The imager's photon simulator (section 6.3 of the paper)."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.instruments.mos.simulator.events import ImagerEvents
from rgsbayes.instruments.mos.tables.optics import KingPsf, Vignetting
from rgsbayes.instruments.mos.tables.response import SpectralResponse
from rgsbayes.instruments.mos.tables.sky_map import SkyMap

#: Philox gives this many single-precision numbers for each value of its counter.
_NUMBERS_PER_PHOTON = 8


class Landing(NamedTuple):
    """Photons on the focal plane. None is rejected yet."""

    east_arcmin: NDArray
    north_arcmin: NDArray
    seconds: NDArray  #: the live time where it lands, times the vignetting of its direction


@dataclass(frozen=True)
class Imager:
    """One camera in one observation."""

    name: str
    response: SpectralResponse
    psf: KingPsf
    vignetting: Vignetting
    live_s: SkyMap  #: without vignetting
    band_kev: tuple[float, float]  #: the true energies that are modelled

    @property
    def band_aa(self) -> tuple[float, float]:
        return HC_KEV_AA / self.band_kev[1], HC_KEV_AA / self.band_kev[0]

    @functools.cached_property
    def exposure_s(self) -> float:
        return float(self.live_s.values.max())

    @functools.cached_property
    def area_cm2(self) -> float:
        return float(self.response.area_cm2.max())

    @functools.cached_property
    def reach_arcmin(self) -> float:
        """No exposed pixel is further from the source."""
        return self.live_s.reach_arcmin()

    def trace(
        self, energy_kev: NDArray | float, theta: NDArray, phi: NDArray, uniforms: NDArray
    ) -> Landing:
        """Send photons through the mirror, with two rows of uniform numbers.

        An imager has no position angle of its own: θ points south and φ east, both in arcmin.
        """
        east, north = phi, -theta
        passed = self.vignetting(energy_kev, east, north)
        radius, angle = self.psf.radius_arcmin(energy_kev, uniforms[0]), 2 * np.pi * uniforms[1]
        east, north = east + radius * np.cos(angle), north + radius * np.sin(angle)
        return Landing(east, north, passed * self.live_s.at(east, north))

    def record(self, energy_kev: NDArray, landing: Landing, uniforms: NDArray) -> ImagerEvents:
        """Keep each photon by its chance, and measure its energy, with four rows of numbers."""
        chance = self.response.area_at(energy_kev) * landing.seconds
        kept = np.flatnonzero(uniforms[0] * (self.area_cm2 * self.exposure_s) < chance)
        channels = self.response.draw_channels(energy_kev[kept], *uniforms[1:3, kept])
        measured = channels < self.response.redistribution.shape[1]
        kept, channels = kept[measured], channels[measured]
        measured_kev = self.response.energies_in(channels, uniforms[3, kept])
        return ImagerEvents(landing.east_arcmin[kept], landing.north_arcmin[kept], measured_kev)


class ImagerSimulator:
    """An `Instrument`, whose area is the imager's times a cross-normalisation."""

    event_type = ImagerEvents

    def __init__(self, imager: Imager, normalisation: float = 1.0, offset_aa: float = 0.0) -> None:
        self._offset_aa = np.float32(offset_aa)
        self._imager, self.band_aa, self.exposure_s = imager, imager.band_aa, imager.exposure_s
        self.area_cm2 = imager.area_cm2 * normalisation

    def detect(
        self,
        key: np.uint64,
        start: int,
        wavelength_aa: NDArray,
        theta_arcmin: NDArray,
        phi_arcmin: NDArray,
        shift_aa: NDArray,
    ) -> ImagerEvents:
        """A photon's fate depends only on the key and its number. ``shift_aa`` is the RGS's."""
        stream = np.random.Generator(np.random.Philox(key=int(key), counter=start))
        uniforms = stream.random((len(wavelength_aa), _NUMBERS_PER_PHOTON), np.float32).T
        energy_kev = HC_KEV_AA / (wavelength_aa + self._offset_aa)
        landing = self._imager.trace(energy_kev, theta_arcmin, phi_arcmin, uniforms[:2])
        return self._imager.record(energy_kev, landing, uniforms[2:6])
