"""An imager's background, as events and as expected counts.

The *sky* is even, so the PSF leaves it as it is, but the mirror vignettes it. *Particles* and the
fluorescence *lines* that they excite do not pass the mirror, and follow the live time alone.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from rgsbayes.constants import GOLDEN_ANGLE_RAD, HC_KEV_AA
from rgsbayes.forward.emission import Emission
from rgsbayes.instruments.mos.fold.fold import SpectralFold
from rgsbayes.instruments.mos.selection import AnnularBins
from rgsbayes.instruments.mos.simulator.events import ImagerEvents
from rgsbayes.instruments.mos.simulator.simulator import Imager, Landing
from rgsbayes.numerics.random import generator, stream_key
from rgsbayes.source.absorbers.cold_gas import ColdGas
from rgsbayes.source.components.line import Line
from rgsbayes.source.components.power_law import PowerLaw
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Parameter

_SR_PER_ARCMIN2 = math.radians(1 / 60) ** 2
#: The cosmic X-ray background of De Luca & Molendi (2004): photons cm⁻² s⁻¹ sr⁻¹ keV⁻¹ at 1 keV.
_COSMIC_NORM, _COSMIC_INDEX = 11.6, 1.41
#: An assumed foreground: its column in cm⁻², and lines as (Å, photons cm⁻² s⁻¹ sr⁻¹).
_COLUMN_CM2 = 3e20
_GALACTIC_LINES = {"O VII": (21.8, 7.0), "O VIII": (18.97, 1.5), "Fe XVII": (15.0, 0.6)}
#: Counts s⁻¹ arcmin⁻²: per keV at 1 keV for the continuum, and by energy in keV for Al and Si Kα.
PARTICLE_NORM, PARTICLE_INDEX = 3e-4, 0.4
FLUORESCENCE = {1.487: 2.3e-4, 1.740: 3e-5}
_POINTS_PER_ANNULUS = 1 << 15
_BATCH = 1 << 18


def sky_emission() -> Emission:
    """The sky's light from one arcmin²."""
    values = {"nH": _COLUMN_CM2, "index": _COSMIC_INDEX, "norm": _COSMIC_NORM * _SR_PER_ARCMIN2}
    lines = []
    for name, (wavelength_aa, intensity) in _GALACTIC_LINES.items():
        values |= {name: wavelength_aa, f"{name} flux": intensity * _SR_PER_ARCMIN2}
        lines.append(Line(name, Parameter(name), Parameter(f"{name} flux")))
    cosmic = PowerLaw("cosmic", Parameter("index"), Parameter("norm"))
    return Emission(SourceModel((cosmic, *lines), (ColdGas(Parameter("nH")),)), values)


def detector_rates(imager: Imager) -> dict[str, NDArray[np.float64]]:
    """Counts s⁻¹ arcmin⁻² in each channel, of the parts that do not pass the mirror."""
    response, power = imager.response, 1 - PARTICLE_INDEX
    continuum = np.diff(np.maximum(response.channel_edges_kev, 0) ** power) / power
    row, share = response.mixing(np.array(list(FLUORESCENCE)))
    rates, chances = np.array(list(FLUORESCENCE.values())), response.redistribution
    lines = (rates * (1 - share)) @ chances[row] + (rates * share) @ chances[row + 1]
    return {"particles": PARTICLE_NORM * continuum, "lines": lines}


def grasp(imager: Imager, bins: AnnularBins, energies_kev: NDArray | None = None) -> NDArray:
    """Selected arcmin² × live seconds by annulus; vignetted, by [energy, annulus], if given any."""
    order = np.arange(_POINTS_PER_ANNULUS)
    found = []
    for inner, outer in zip(bins.radii_arcmin[:-1], bins.radii_arcmin[1:], strict=True):
        # A sunflower's seeds cover the annulus evenly.
        radius = np.sqrt(inner**2 + (outer**2 - inner**2) * (order + 0.5) / len(order))
        east, north = (
            radius * np.cos(order * GOLDEN_ANGLE_RAD),
            radius * np.sin(order * GOLDEN_ANGLE_RAD),
        )
        weights = imager.live_s.at(east, north) * (bins.annulus_of(east, north) >= 0)
        weights = weights * (np.pi * (outer**2 - inner**2) / len(order))
        if energies_kev is None:
            found.append(weights.sum())
        else:
            found.append(imager.vignetting(energies_kev[:, None], east, north) @ weights)
    return np.transpose(found)


def background_counts(imager: Imager, bins: AnnularBins) -> dict[str, NDArray[np.float64]]:
    """Each part's counts [annulus, energy bin] at level 1."""
    fold, exposed = SpectralFold(imager, bins.energies), grasp(imager, bins)
    sky = sky_emission()
    spectra = [sky.absorbed(component, fold.grid) for component in sky.source.components]
    rates = fold.on_knots(np.sum(spectra, axis=0))
    nodes_kev = np.linspace(*imager.band_kev, 24)
    vignetted = [np.interp(fold.knots_kev, nodes_kev, a) for a in grasp(imager, bins, nodes_kev).T]
    return {"sky": np.maximum(fold.in_bins(rates * np.transpose(vignetted)), 0)} | {
        part: np.outer(exposed, rate @ bins.energies.grouping)
        for part, rate in detector_rates(imager).items()
    }


class BackgroundSimulation:
    """One exposure of the background, with each part at its level."""

    def __init__(self, imager: Imager, levels: Mapping[str, float], seed: object) -> None:
        self._imager, self._seed = imager, seed
        whole = np.pi * imager.reach_arcmin**2 * imager.exposure_s
        sky = sky_emission()
        self._sources = sky.source.photon_sources(sky.values, imager.band_aa)
        per_flux = levels["sky"] * whole * imager.area_cm2
        self._sky_means = [per_flux * source.flux for source in self._sources]
        rates = detector_rates(imager)
        self._channel_means = whole * np.sum([levels[part] * rates[part] for part in rates], axis=0)

    @property
    def expected_photons(self) -> float:
        return sum(self._sky_means) + float(self._channel_means.sum())

    def events(self) -> ImagerEvents:
        imager, stream, parts = self._imager, generator("imager background", self._seed), []
        for index, (source, mean) in enumerate(zip(self._sources, self._sky_means, strict=True)):
            key, total = stream_key("imager sky", self._seed, index), stream.poisson(mean)
            for start in range(0, total, _BATCH):
                count = min(_BATCH, total - start)
                energy_kev = HC_KEV_AA / source.draw(key, start, count).wavelength_aa
                east, north, live_s = self._scattered(count, stream)
                landing = Landing(east, north, live_s * imager.vignetting(energy_kev, east, north))
                parts.append(imager.record(energy_kev, landing, stream.random((4, count))))
        counts = stream.poisson(self._channel_means)
        channels = np.repeat(np.arange(len(counts)), counts)
        east, north, live_s = self._scattered(len(channels), stream)
        measured_kev = imager.response.energies_in(channels, stream.random(len(channels)))
        kept = stream.random(len(channels)) * imager.exposure_s < live_s
        return ImagerEvents.join([*parts, ImagerEvents(east, north, measured_kev)[kept]])

    def _scattered(self, count: int, stream: np.random.Generator) -> Landing:
        """Places spread evenly over a disc that holds the field, and their live times."""
        radius = self._imager.reach_arcmin * np.sqrt(stream.random(count))
        angle = stream.uniform(0, 2 * np.pi, count)
        east, north = radius * np.cos(angle), radius * np.sin(angle)
        return Landing(east, north, self._imager.live_s.at(east, north))
