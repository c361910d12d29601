"""A spectrum of any instrument, real or simulated, as a data set."""

import functools
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.datasets.base import BackgroundShape, DataSet, background_counts
from rgsbayes.datasets.deep_lines import deep_line_notes
from rgsbayes.datasets.loading import Loader
from rgsbayes.datasets.own import OwnView
from rgsbayes.datasets.terms import (
    Acts,
    Drawn,
    Fitted,
    Name,
    Term,
    TermMaker,
    Unknowns,
    all_terms,
    as_terms,
    fixed_terms,
)
from rgsbayes.datasets.views import Series
from rgsbayes.errors import InputError
from rgsbayes.forward.emission import Emission
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.ogip.budget import PSF_STEP, ResponseTerms, SpectrumErrors
from rgsbayes.instruments.ogip.data.claims import claims_of
from rgsbayes.instruments.ogip.data.comparison import Comparison, compared
from rgsbayes.instruments.ogip.data.observations import planned, read_observation
from rgsbayes.instruments.ogip.data.particles import ParticleModel
from rgsbayes.instruments.ogip.data.simulation import all_events, by_channel, source_events
from rgsbayes.instruments.ogip.data.views import panels_of
from rgsbayes.instruments.ogip.files.writer import write_simulated
from rgsbayes.instruments.ogip.fold.fold import SpectrumFold
from rgsbayes.instruments.ogip.fold.spectral import SpectralFold
from rgsbayes.instruments.ogip.selection import EnergyBins, selected
from rgsbayes.instruments.ogip.settings import AnyOgipData, OgipData, SimulatedOgipData
from rgsbayes.instruments.ogip.simulator.simulator import SpectrumEvents, SpectrumSimulator
from rgsbayes.instruments.ogip.tables.region import Aperture
from rgsbayes.instruments.ogip.tables.spectrometer import Spectrometer
from rgsbayes.notes import about
from rgsbayes.numerics.random import generator
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values
from rgsbayes.statistics.base import Statistic
from rgsbayes.statistics.poisson import Poisson

#: Channels lie this factor above the softest light that is modelled, which a CCD spreads so far.
_ABOVE_LOWEST = 1.3
_REPLICATE_PHOTONS = 1 << 24


class SpectrumSet(DataSet[SpectrumEvents]):
    """Counts in bins of energy from one region, and those of a background if it was measured."""

    def __init__(
        self,
        settings: AnyOgipData,
        own: OwnView,
        meter: Spectrometer,
        bins: EnergyBins,
        comparison: Comparison,
    ) -> None:
        super().__init__(settings, own)
        if bins.lower_kev[0] < (lowest_kev := _ABOVE_LOWEST * meter.lowest_kev):
            raise InputError(
                f"data.{self.name}: the selection reaches {bins.lower_kev[0]:.3g} keV, but light "
                f"is modelled only down to {meter.lowest_kev:g} keV, where the model's tables end. "
                f"Start selection.energy at {lowest_kev + 0.005:.2g} keV or above."
            )
        self._settings, self._comparison, self._summing = settings, comparison, bins.summing
        self.meter, self.statistic = meter, comparison.statistic
        self._particles, self._gain_name = ParticleModel(settings, meter), f"{self.name}.gain"
        self._middles_kev = (bins.lower_kev + bins.upper_kev) / 2
        self.rows = {
            "camera": np.full(len(bins.lower_kev), meter.name),
            "energy_lo": np.round(bins.lower_kev, 7),
            "energy_hi": np.round(bins.upper_kev, 7),
        }

    @property
    def calibration(self) -> str:
        return self.meter.origin

    def fold(self, example: Emission, tallying: Tallying) -> SpectrumFold:
        return self._fold(self.meter.aperture, example, tallying)

    def backgrounds(self, tallying: Tallying) -> list[tuple[str, BackgroundShape]]:
        return self._backgrounds

    def simulator(self, values: Values) -> SpectrumSimulator:
        return SpectrumSimulator(
            self.meter, self.own.scale(values), self.own.wavelength_offset(values)
        )

    def simulate(
        self, source: SourceModel, values: Values, seed: object, threads: int
    ) -> SpectrumEvents:
        """Of a real spectrum, only the selected band is simulated, and no measured background."""
        return all_events(
            self.name, self.meter, self.own, self._particles, source, values, seed, threads
        )

    def histogram(self, events: SpectrumEvents) -> NDArray[np.float64]:
        counts = self._summing @ by_channel(events, self.meter)
        return np.pad(counts, (0, len(self.statistic.observed) - self.size))

    def series(self) -> NDArray:
        return np.zeros(self.size, int)

    def places(self) -> NDArray[np.float64]:
        return np.column_stack([np.log(self._middles_kev), self.series(), self._middles_kev])

    def parts(self) -> list[tuple[dict[str, object], NDArray[np.intp]]]:
        return [({"camera": self.meter.name}, np.arange(self.size))]

    def wavelengths_aa(self) -> NDArray[np.float64]:
        return HC_KEV_AA / self._middles_kev

    def fwhm_aa(self) -> NDArray[np.float64]:
        return self.meter.response.fwhm_at(self._middles_kev) * HC_KEV_AA / self._middles_kev**2

    def describe(self, rows: NDArray[np.intp]) -> str:
        return (
            f"{self.rows['energy_lo'][rows].min():.3f}–{self.rows['energy_hi'][rows].max():.3f} keV"
        )

    def views(self, redshift: float | None) -> list[Series]:
        flat = self._spectral.counts(
            [np.diff(-HC_KEV_AA / each.edges_aa) for each in self._spectral.grids]
        )
        flat = np.pad(flat, (0, len(self.statistic.observed) - self.size))
        fwhm = self.fwhm_aa() / self.wavelengths_aa()
        return list(panels_of(self, redshift, flat, float(np.median(fwhm))))

    def term_maker(self, example: Emission, tallying: Tallying, unknowns: Unknowns) -> TermMaker:
        errors, aperture, wider = self._errors(unknowns), self.meter.aperture, None
        if aperture and errors.psf()[1]:
            wider = self._fold(replace(aperture, widening=np.exp(PSF_STEP)), example, tallying)
        response = ResponseTerms(errors, self._spectral, self.fold(example, tallying), wider)
        return all_terms(response, fixed_terms(self._background_terms(errors)))

    def exact_terms(self, unknowns: Unknowns) -> dict[Name, dict[str, float]]:
        name, size = self._errors(unknowns).gain()
        return {name: {self._gain_name: size}} if size else {}

    def replicate(
        self, source: SourceModel, values: Values, seed: object, errors: Drawn | None
    ) -> Statistic:
        """The source's photons, on a background like the one that was seen or is modelled."""
        random, size = generator("spectrum", seed), len(self.statistic.observed)
        background = np.zeros(size) + background_counts(self._backgrounds, values)
        if not self.statistic.is_counts:
            mean = self._folded_mean(Emission(source, values), background, errors)
            return self.statistic.simulated(mean, random)
        simulator, doppler_factor = self.simulator(values), self.doppler_factor
        if errors:
            described = self._errors(errors)
            name, gain = described.gain()
            own = self.own.scale(values), self.own.wavelength_offset(values)
            simulator = SpectrumSimulator(described.wrong_meter(errors), *own)
            doppler_factor /= 1 + gain * errors(name)
            background = _with_drawn(
                self._background_terms(described), errors, np.zeros(size), background
            )
        if self._comparison.measured is not None:
            background += self._comparison.measured
        events = source_events(self.name, simulator, source, values, seed, doppler_factor, 1)
        return self.statistic.of_counts(
            self.histogram(events) + random.poisson(np.maximum(background, 0))
        )

    @functools.cached_property
    def _spectral(self) -> SpectralFold:
        return SpectralFold(self.meter, self._summing)

    @functools.cached_property
    def _backgrounds(self) -> list[tuple[str, BackgroundShape]]:
        seconds = [self._summing * self.meter.exposure_s]
        if self._comparison.off_seconds is not None:
            seconds.append(self._summing * self._comparison.off_seconds)
        found = self._particles.shapes(sparse.csr_array(sparse.vstack(seconds)))
        if self._comparison.template is not None:
            found.append((f"{self.name}.background_scale", self._comparison.template))
        return found

    def _fold(
        self, aperture: Aperture | None, example: Emission, tallying: Tallying
    ) -> SpectrumFold:
        size = len(self.statistic.observed)
        return SpectrumFold(
            self._spectral, aperture, size, example.source, self.own, self._gain_name, tallying
        )

    def _errors(self, unknowns: Unknowns) -> SpectrumErrors:
        gain_error = self._settings.gain_error
        return SpectrumErrors(self.name, self.meter, self._middles_kev, gain_error, unknowns)

    def _background_terms(self, errors: SpectrumErrors) -> Iterator[Term]:
        every, rows = np.arange(len(self.statistic.observed)), np.arange(self.size)
        if levels := [name for name, _ in self._backgrounds]:
            energy_kev = np.resize(self._middles_kev, len(every))
            patterns = errors.by_energy.modelled_background(levels, energy_kev)
            yield from as_terms(patterns, Acts.ON_BACKGROUND, every)
        patterns = errors.by_energy.measured_background(self._middles_kev)
        if self._comparison.off_seconds is not None:
            yield from as_terms(patterns, Acts.ON_BACKGROUND, rows)
        elif (measured := self._comparison.measured) is not None:
            yield from as_terms(patterns, Acts.ADDED, rows, measured[rows])

    def _folded_mean(
        self, emission: Emission, background: NDArray, errors: Drawn | None
    ) -> NDArray:
        """For data whose stated errors already hold the photons' noise."""
        with ThreadPoolExecutor(1) as threads:
            tallying = Tallying(0, _REPLICATE_PHOTONS, threads)
            fold = self.fold(emission, tallying)
            light = fold(emission)
            if errors is None:
                return light + background
            maker = self.term_maker(emission, tallying, errors)
        terms = maker(Fitted(emission, light, background, light + background, fold))
        return _with_drawn(terms, errors, light, background)


@dataclass(frozen=True)
class _Simulated:
    events: SpectrumEvents


class SimulatedSpectrumSet(SpectrumSet):
    """A spectrum that can be written as an observatory's software would."""

    has_events = True

    def __init__(self, settings: SimulatedOgipData, loader: Loader) -> None:
        own, name = loader.own_view(settings), settings.name
        meter, self._labels, notes = planned(settings, loader.source, loader.parameters.values())

        def simulate() -> _Simulated:
            values, seed = loader.truth(settings, settings.seed)
            particles, rest = ParticleModel(settings, meter), (values, seed, loader.threads)
            return _Simulated(all_events(name, meter, own, particles, loader.source, *rest))

        self._counts = counts = by_channel(loader.observation(name, simulate).events, meter)
        good = np.ones(len(counts), bool)
        bins, of_bins = selected(name, settings.selection, meter.response, counts, good, None)
        super().__init__(settings, own, meter, bins, Comparison(Poisson(bins.summing @ counts)))
        truth = loader.source, loader.parameters.values()
        of_lines = deep_line_notes(*truth, self.wavelengths_aa(), self.fwhm_aa())
        self.notes = about(name, [*notes, *of_bins, *of_lines])

    def write_events(self, folder: Path, source: SourceModel) -> list[Path]:
        files = self._settings.response, self._settings.arf
        return write_simulated(folder, self.name, self._counts, self.meter, self._labels, *files)


def load_spectrum(settings: OgipData, loader: Loader) -> SpectrumSet:
    name = settings.name
    found = read_observation(settings, loader.source, loader.parameters.values())
    meter, on, off = found.meter, found.on, found.off
    bins, notes = selected(name, settings.selection, meter.response, on.counts, on.good, on.groups)
    comparison = compared(settings, on, off, bins.summing)
    data = SpectrumSet(settings, loader.own_view(settings), meter, bins, comparison)
    data.notes = about(name, [*found.notes, *notes, *comparison.notes])
    data.claims = list(claims_of(on, off, meter.aperture, bins))
    return data


def _with_drawn(
    terms: Iterable[Term], errors: Drawn, light: NDArray, background: NDArray
) -> NDArray:
    """The expected data, with a draw of each term."""
    sums = {acts: np.zeros(len(light)) for acts in Acts}
    for name, acts, bins, effect in terms:
        sums[acts][bins] += errors(name) * effect
    light = (light + sums[Acts.ADDED_TO_SOURCE]) * np.exp(sums[Acts.ON_SOURCE])
    return light + background * np.exp(sums[Acts.ON_BACKGROUND]) + sums[Acts.ADDED]
