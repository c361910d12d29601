"""A source that was reconstructed photon by photon, and what is measured of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from astropy.table import Table
from numpy.typing import ArrayLike, NDArray

from rgsbayes.instruments.rgs.deconvolution.iteration import Stage
from rgsbayes.instruments.rgs.deconvolution.sky import Sky
from rgsbayes.numerics.bins import Range

FLUX_UNIT = "photon / (cm2 s)"
_FINEST_BIN_AA, _MOST_BINS = 0.01, 700
_PROFILE_BINS = 31


class Sample(NamedTuple):
    """Sky photons, each of which carries ``flux`` photons cm⁻² s⁻¹."""

    wavelength_aa: NDArray
    theta_arcmin: NDArray
    phi_arcmin: NDArray
    flux: float

    def within(self, band_aa: Range) -> "Sample":
        return self.where((self.wavelength_aa >= band_aa[0]) & (self.wavelength_aa < band_aa[1]))

    def where(self, kept: NDArray[np.bool_]) -> "Sample":
        return Sample(
            self.wavelength_aa[kept], self.theta_arcmin[kept], self.phi_arcmin[kept], self.flux
        )

    @property
    def total_flux(self) -> float:
        return self.flux * len(self.wavelength_aa)

    @property
    def half_width_arcmin(self) -> float:
        """Half of the flux lies within this angle of the centre, across the dispersion."""
        return float(np.median(np.abs(self.phi_arcmin))) if len(self.phi_arcmin) else np.nan


@dataclass(frozen=True)
class Reconstruction:
    """The photons of all the events, and those of each bootstrap sample of the events."""

    best: Sample
    replicates: Sequence[Sample]
    stages: Sequence[Stage]
    sky: Sky
    covered_aa: Sequence[Range]  #: where there are data
    bands_aa: Sequence[Range]
    start: str
    seed: int
    notes: Sequence[str]
    calibration: Mapping[str, str]

    @property
    def settled(self) -> bool:
        """Whether the held-out events, and not the limit on sweeps, ended the iteration."""
        return all(stage.settled for stage in self.stages)

    @property
    def is_point(self) -> bool:
        return self.sky.radius_arcmin == 0

    def has_data(self, wavelength_aa: NDArray) -> NDArray[np.bool_]:
        return np.searchsorted(np.ravel(self.covered_aa), wavelength_aa, side="right") % 2 == 1

    def by_band(self, sample: Sample) -> list[Sample]:
        """The photons of each band, but for those in gaps of the data.

        They are turned so that θ lies along the first camera's dispersion, and φ across it.
        """
        along, across = self.sky.axes @ np.array([sample.theta_arcmin, sample.phi_arcmin])
        turned = sample._replace(theta_arcmin=along, phi_arcmin=across)
        seen = turned.where(self.has_data(sample.wavelength_aa))
        return [seen.within(band_aa) for band_aa in self.bands_aa]

    def measure(self, of: Callable[[Sample], ArrayLike]) -> tuple[NDArray, NDArray]:
        """Any function of the photons, and its bootstrap error: NaN without replicates."""
        value = np.asarray(of(self.best), float)
        if len(self.replicates) < 2:
            return value, np.full_like(value, np.nan)
        return value, np.std([np.asarray(of(each)) for each in self.replicates], axis=0, ddof=1)

    def spectrum(self) -> Table:
        """Flux density over the selected wavelengths."""
        lower, upper = self.covered_aa[0][0], self.covered_aa[-1][1]
        width = _FINEST_BIN_AA * np.ceil((upper - lower) / (_FINEST_BIN_AA * _MOST_BINS) - 1e-6)
        edges = lower + width * np.arange(max(int((upper - lower) / width + 0.01), 1) + 1)
        flux, error = self.measure(
            lambda sample: np.histogram(sample.wavelength_aa, edges)[0] * sample.flux / width
        )
        covered = self.has_data(edges[:-1] + width / 2)
        density = "photon / (cm2 s Angstrom)"
        return Table(
            [edges[:-1], edges[1:], flux, error, covered],
            names=["wavelength_lo", "wavelength_hi", "flux", "error", "has_data"],
            units=["Angstrom", "Angstrom", density, density, None],
        )

    def bands(self) -> Table:
        """The flux and the extent in each band."""
        flux = self.measure(lambda sample: [each.total_flux for each in self.by_band(sample)])
        width = self.measure(
            lambda sample: [each.half_width_arcmin for each in self.by_band(sample)]
        )
        names = ["wavelength_lo", "wavelength_hi", "flux", "error"]
        return Table(
            [*np.transpose(self.bands_aa), *flux, *width],
            names=[*names, "half_width", "half_width_error"],
            units=["Angstrom", "Angstrom", FLUX_UNIT, FLUX_UNIT, "arcmin", "arcmin"],
        )

    def profiles(self) -> Table:
        """Flux against the cross-dispersion angle, for each row of `bands`."""
        edges = self.sky.radius_arcmin * np.linspace(-1, 1, _PROFILE_BINS + 1)

        def profiles(sample: Sample) -> NDArray:
            counts = [np.histogram(each.phi_arcmin, edges)[0] for each in self.by_band(sample)]
            return np.concatenate(counts) * sample.flux / (edges[1] - edges[0])

        count, density = len(self.bands_aa), "photon / (cm2 s arcmin)"
        band = np.repeat(np.arange(count), _PROFILE_BINS)
        return Table(
            [band, np.tile(edges[:-1], count), np.tile(edges[1:], count), *self.measure(profiles)],
            names=["band", "phi_lo", "phi_hi", "flux", "error"],
            units=[None, "arcmin", "arcmin", density, density],
        )

    def stopping(self) -> Table:
        """The deviance of held-out events, above its least value, at each sweep that was tried."""
        rows, done = [], 0
        least = min(stage.deviance.min() for stage in self.stages)
        for stage in self.stages:
            rows += [
                (stage.assumed, done + sweep, deviance - least, sweep <= stage.sweeps)
                for sweep, deviance in enumerate(stage.deviance)
            ]
            done += stage.sweeps
        return Table(rows=rows, names=["geometry", "sweep", "deviance", "kept"])
