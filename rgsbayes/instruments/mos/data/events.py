"""An imager's events, real or simulated, binned in annulus and energy."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.datasets.base import DataSet, LinearFold, check_has_image
from rgsbayes.datasets.loading import Loader
from rgsbayes.datasets.own import OwnView
from rgsbayes.datasets.terms import (
    Drawn,
    TermMaker,
    Unknowns,
)
from rgsbayes.datasets.views import Series
from rgsbayes.errors import InputError
from rgsbayes.forward.emission import Emission
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.mos.budget import ImagerErrors, ImagerTerms
from rgsbayes.instruments.mos.data.observations import (
    ImagerObservation,
    read_imager,
    simulate_imager_events,
    simulated_imager,
    simulator_of,
)
from rgsbayes.instruments.mos.data.views import annuli_of
from rgsbayes.instruments.mos.files.event_writer import write_mos_events
from rgsbayes.instruments.mos.files.mask import read_mask
from rgsbayes.instruments.mos.fold.background import BackgroundSimulation, background_counts, grasp
from rgsbayes.instruments.mos.fold.fold import ImagerPredictor
from rgsbayes.instruments.mos.selection import AnnularBins, EnergyBins, energy_bins
from rgsbayes.instruments.mos.settings import AnyImagerData, ImagerData, SimulatedImagerData
from rgsbayes.instruments.mos.simulator.events import ImagerEvents
from rgsbayes.instruments.mos.simulator.simulator import ImagerSimulator
from rgsbayes.notes import warning
from rgsbayes.numerics.random import generator
from rgsbayes.source.components.base import Component
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values
from rgsbayes.statistics.poisson import Poisson

_ENERGY_KEV = (0.5, 8.0)
_BIN_WIDTH_KEV = 0.06
_ANNULI_ARCMIN = (0, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7, 10)
_MOST_ANNULI = 200
#: The central CCD, 11′ across, reaches at least this far from the optical axis.
_CENTRAL_CCD_ARCMIN = 4.5
#: The most that a draw of its errors can raise the background by.
_MOST_BACKGROUND = 3.0
#: Selected energies stay inside the modelled ones by these factors, some 2.5 σ of a MOS line.
_MARGINS = (1.2, 1.02)
_NO_IMAGE = "an imager cannot see it"


class ImagerSet(DataSet[ImagerEvents]):
    """Counts in every annulus that has any exposure."""

    has_events = True

    def __init__(
        self, settings: AnyImagerData, own: OwnView, observation: ImagerObservation
    ) -> None:
        super().__init__(settings, own)
        self._settings = settings
        self.observation, self.imager = observation, observation.imager
        self.notes = list(observation.notes)
        self.bins = self._bins()
        #: Each annulus's selected area in arcmin², times its live time.
        self.grasp = grasp(self.imager, self.bins)
        radii, energies, live = self.bins.radii_arcmin, self.bins.energies, self.grasp > 0
        if not live.any():
            raise InputError(
                f"data.{self.name}: no annulus has any exposure. Check the centre, "
                "selection.annuli and selection.mask."
            )
        self.notes += [
            f"{self.name}: the annulus {radii[i]:g}′ to {radii[i + 1]:g}′ is wholly masked or "
            "unexposed, and is left out."
            for i in np.flatnonzero(~live)
        ]
        self._kept = np.broadcast_to(live[:, None], self.bins.shape)
        annulus, column = np.nonzero(self._kept)
        self.rows = {
            "camera": np.full(len(annulus), self.imager.name),
            "radius_lo": radii[annulus],
            "radius_hi": radii[annulus + 1],
            "energy_lo": np.round(energies.lower_kev[column], 6),
            "energy_hi": np.round(energies.upper_kev[column], 6),
        }
        events = observation.events
        exposed = self.imager.live_s.at(events.east_arcmin, events.north_arcmin) > 0
        if unexposed := self.histogram(events[~exposed]).sum():
            self.notes.append(
                f"{self.name}: {unexposed:.0f} selected events lie in pixels that have no "
                "exposure, and are left out."
            )
        self.statistic = Poisson(self.histogram(events[exposed]))
        self._check_hole()
        if claim := observation.claim:
            spans = {
                k: np.array([self.rows[f"{k}_lo"], self.rows[f"{k}_hi"]])
                for k in ("radius", "energy")
            }
            self.claims = [replace(claim, ranges={**claim.ranges, **spans})]

    @property
    def calibration(self) -> str:
        return f"{self.imager.response.origin}; parametric PSF and vignetting"

    def fold(self, example: Emission, tallying: Tallying) -> LinearFold:
        predictor = ImagerPredictor(self.imager, self.bins, example.source, self.own, tallying)
        return _Fold(predictor, self._kept, self._settings.normalisation_parameter)

    def backgrounds(self, tallying: Tallying) -> list[tuple[str, NDArray]]:
        names = self._settings.level_parameters
        counts = background_counts(self.imager, self.bins) if names else {}
        return [(name, counts[part][self._kept]) for part, name in names.items()]

    def simulator(self, values: Values) -> ImagerSimulator:
        return simulator_of(self._settings, self.own, self.imager, values)

    def simulate(
        self, source: SourceModel, values: Values, seed: object, threads: int
    ) -> ImagerEvents:
        return simulate_imager_events(
            self._settings, self.own, self.imager, source, values, seed, threads
        )

    def histogram(self, events: ImagerEvents) -> NDArray[np.float64]:
        return self.bins.histogram(events)[self._kept]

    def series(self) -> NDArray:
        return self.rows["radius_lo"]

    def places(self) -> NDArray[np.float64]:
        energy_kev = (self.rows["energy_lo"] + self.rows["energy_hi"]) / 2
        radius = np.sqrt(self.rows["radius_lo"] + self.rows["radius_hi"])
        return np.column_stack([np.log(energy_kev), radius, energy_kev])

    def parts(self) -> list[tuple[dict[str, object], NDArray[np.intp]]]:
        return [({"camera": self.imager.name}, np.arange(self.size))]

    def wavelengths_aa(self) -> NDArray[np.float64]:
        return 2 * HC_KEV_AA / (self.rows["energy_lo"] + self.rows["energy_hi"])

    def describe(self, rows: NDArray[np.intp]) -> str:
        lower, inner = (self.rows[f"{axis}_lo"][rows].min() for axis in ("energy", "radius"))
        upper, outer = (self.rows[f"{axis}_hi"][rows].max() for axis in ("energy", "radius"))
        return f"{lower:.2f}–{upper:.2f} keV at {inner:g}′ to {outer:g}′"

    def term_maker(self, example: Emission, tallying: Tallying, unknowns: Unknowns) -> TermMaker:
        return ImagerTerms(
            self._errors(unknowns),
            self.imager,
            self.bins,
            np.flatnonzero(self._kept),
            self.rows,
            self._settings.normalisation_parameter,
            example,
            self.own,
            tallying,
        )

    def replicate(
        self, source: SourceModel, values: Values, seed: object, errors: Drawn | None
    ) -> Poisson:
        if errors is None:
            return Poisson(self.histogram(self.simulate(source, values, seed, 1)))
        described = self._errors(errors)
        name, size = described.gain()
        own = replace(self.own, doppler_factor=self.doppler_factor / (1 + size * errors(name)))
        bare = self._settings.model_copy(update={"backgrounds": None})
        imager = described.wrong_imager(self.imager, errors)
        counts = self.histogram(simulate_imager_events(bare, own, imager, source, values, seed, 1))
        levels = {part: values[name] for part, name in self._settings.level_parameters.items()}
        if levels:
            # More events than are needed, thinned by a factor that depends on their coordinates.
            more = {part: _MOST_BACKGROUND * each for part, each in levels.items()}
            events = BackgroundSimulation(self.imager, more, ("imager", seed)).events()
            events = events[events.energy_kev > 0]
            radius_arcmin = np.hypot(events.east_arcmin, events.north_arcmin)
            wanted = errors.factor(described.background(events.energy_kev, radius_arcmin))
            chances = _MOST_BACKGROUND * generator("thinning", seed).random(len(events))
            counts += self.histogram(events[chances < wanted])
        return Poisson(counts)

    def views(self, redshift: float | None) -> list[Series]:
        return list(annuli_of(self))

    def _errors(self, unknowns: Unknowns) -> ImagerErrors:
        levels = tuple(self._settings.level_parameters.values())
        return ImagerErrors(self.name, self.imager.name, levels, unknowns)

    def _check_hole(self) -> None:
        """A lost CCD matters only to annuli that reach beyond the central one."""
        inside_arcmin = _CENTRAL_CCD_ARCMIN - float(np.hypot(*self.imager.vignetting.axis_arcmin))
        if not (hole := self.observation.hole) or self.bins.radii_arcmin[-1] <= inside_arcmin:
            return
        if self._settings.selection.mask:
            self.notes.append(warning(f"{self.name}: {hole}, which selection.mask must cover."))
            return
        within = (
            f", or keep selection.annuli within {inside_arcmin:.1f}′" if inside_arcmin > 1 else ""
        )
        raise InputError(
            f"data.{self.name}: {hole}, so the outer annuli would seem too faint. Give an "
            f"'exposure_map' from eexpmap{within}."
        )

    def _bins(self) -> AnnularBins:
        selection, observation = self._settings.selection, self.observation
        reach_arcmin = self.imager.reach_arcmin
        radii = np.array(selection.annuli_arcmin or _ANNULI_ARCMIN, float)
        if len(radii) - 1 > _MOST_ANNULI:
            raise InputError(f"data.{self.name}: selection.annuli has over {_MOST_ANNULI} annuli")
        if radii[-2] >= reach_arcmin or radii[-1] > 2 * reach_arcmin:
            raise InputError(
                f"data.{self.name}: the annulus {radii[-2]:g}′ to {radii[-1]:g}′ lies outside the "
                f"field, which ends {reach_arcmin:.1f}′ from the centre. Check selection.annuli."
            )
        mask, masked_arcmin = None, min(radii[-1], reach_arcmin)
        if selection.mask:
            where = observation.frame, observation.physical, self.imager, masked_arcmin
            mask = read_mask(selection.mask, *where)
        return AnnularBins(radii, self._energy_bins(), mask)

    def _energy_bins(self) -> EnergyBins:
        selection, (lowest, highest) = self._settings.selection, self.imager.band_kev
        lower, upper = selection.energy_kev or _ENERGY_KEV
        allowed = round(lowest * _MARGINS[0], 3), round(highest / _MARGINS[1], 3)
        if lower < allowed[0] or upper > allowed[1]:
            raise InputError(
                f"data.{self.name}: selection.energy, {lower:g}-{upper:g} keV, must lie within "
                f"{allowed[0]:g}-{allowed[1]:g} keV, since photons of {lowest:g}-{highest:g} keV "
                "are modelled. Narrow it, or widen the data set's 'band'."
            )
        bins = energy_bins(
            self.imager.response.channel_edges_kev,
            (lower, upper),
            selection.energy_bin_width_kev or _BIN_WIDTH_KEV,
            selection.energy_exclude_kev,
        )
        if not len(bins):
            raise InputError(
                f"data.{self.name}: no channel of the RMF lies wholly within the selection. Check "
                "selection.energy and energy_exclude."
            )
        return bins


@dataclass(frozen=True)
class _Fold:
    predictor: ImagerPredictor
    kept: NDArray[np.bool_]
    normalisation: str

    def __call__(self, emission: Emission) -> NDArray[np.float32]:
        counts = self.predictor.counts(emission)[self.kept]
        return counts * np.float32(emission.values[self.normalisation])

    def transposed(
        self, emission: Emission, component: Component, weights: NDArray[np.float32]
    ) -> list[tuple[WavelengthGrid, NDArray]]:
        in_all = np.zeros(self.kept.shape, np.float32)
        in_all[self.kept] = weights * np.float32(emission.values[self.normalisation])
        return self.predictor.transposed(emission, component, in_all)


class SimulatedImagerSet(ImagerSet):
    """Events that can be written as SAS would."""

    def __init__(
        self, settings: SimulatedImagerData, own: OwnView, observation: ImagerObservation
    ) -> None:
        super().__init__(settings, own, observation)
        self._seed = settings.seed

    def write_events(self, folder: Path, source: SourceModel) -> list[Path]:
        events, frame = self.observation.events, self.observation.frame
        return [write_mos_events(folder, self.name, events, self.imager, frame, self._seed)]


def load_events(settings: ImagerData, loader: Loader) -> ImagerSet:
    name = settings.name
    check_has_image(name, loader.source, loader.parameters.values(), _NO_IMAGE)
    return ImagerSet(
        settings,
        loader.own_view(settings),
        loader.observation(name, lambda: read_imager(name, settings)),
    )


def load_simulated(settings: SimulatedImagerData, loader: Loader) -> ImagerSet:
    def simulate() -> ImagerObservation:
        values, seed = loader.truth(settings, settings.seed)
        return simulated_imager(
            settings, loader.own_view(settings), loader.source, values, seed, loader.threads
        )

    check_has_image(settings.name, loader.source, loader.parameters.values(), _NO_IMAGE)
    return SimulatedImagerSet(
        settings, loader.own_view(settings), loader.observation(settings.name, simulate)
    )
