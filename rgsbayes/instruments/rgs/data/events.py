"""Real or simulated events, binned in wavelength, cross-dispersion, order and camera."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes import limits
from rgsbayes.datasets.base import joined
from rgsbayes.datasets.deep_lines import deep_line_notes
from rgsbayes.datasets.loading import Loader
from rgsbayes.datasets.own import OwnView
from rgsbayes.datasets.terms import (
    Acts,
    Drawn,
    Term,
    TermMaker,
    Unknowns,
    as_terms,
    fixed_terms,
)
from rgsbayes.datasets.views import Outlined, Projection
from rgsbayes.errors import InputError
from rgsbayes.formats.sas.header import SkyHeader
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.rgs.budget.drawn import wrong_background
from rgsbayes.instruments.rgs.data.base import LINE_FWHM_AA, RgsSet, picking, rows_of
from rgsbayes.instruments.rgs.data.claims import claims_of
from rgsbayes.instruments.rgs.data.extraction import level_strips, window_of
from rgsbayes.instruments.rgs.data.notes import exclusion_slips, strip_slips
from rgsbayes.instruments.rgs.data.observations import (
    Observation,
    read_observation,
    simulate_events,
    simulated_cameras,
    simulated_matrices,
)
from rgsbayes.instruments.rgs.data.projections import projections_of, selection_views
from rgsbayes.instruments.rgs.files.event_writer import write_event_list
from rgsbayes.instruments.rgs.fold.background import background_counts
from rgsbayes.instruments.rgs.fold.channel import Channel
from rgsbayes.instruments.rgs.selection.aperture import adjacent_strips
from rgsbayes.instruments.rgs.selection.extraction import Extraction
from rgsbayes.instruments.rgs.settings.data import EventsData, SimulatedData
from rgsbayes.instruments.rgs.simulator.background import simulate_background
from rgsbayes.instruments.rgs.simulator.events import Events
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.notes import about, warning
from rgsbayes.numerics.bins import regular_bins
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values
from rgsbayes.statistics.poisson import Poisson

_WAVELENGTH_AA = (7.0, 28.0)
_ORDERS = (1, 2)
_STRIP_EDGES_ARCMIN = (-2.0, -0.8, -0.25, 0.25, 0.8, 2.0)
_BIN_WIDTH_AA = 0.03
_WINDOW_ANGLES_ARCMIN = (-2.0, 2.0)
_MOST_STRIPS = 200


def background_names(settings: EventsData | SimulatedData, cameras: tuple[Camera, ...]) -> dict:
    """The name of each camera's background level."""
    names = settings.background_parameters
    return {each.number: names.get(each.number) or names[None] for each in cameras if names}


class EventSet(RgsSet):
    """Counts in every bin that has any exposure."""

    has_events = True

    def __init__(
        self, settings: EventsData | SimulatedData, own: OwnView, observation: Observation
    ) -> None:
        super().__init__(settings, own)
        name, self.observation = self.name, observation
        selection = settings.selection
        notes = [*exclusion_slips(selection), *strip_slips(selection.cross_dispersion_arcmin)]
        if selection.grouping:
            notes.append("selection.grouping is for spectra, and is not applied to events.")
        self.notes = [*observation.notes, *about(name, notes)]
        self.background_parameters = background_names(settings, observation.cameras)
        self.channels, self._live, counts, unexposed = [], [], [], 0.0
        for camera in observation.cameras:
            for order in settings.selection.orders or _ORDERS:
                channel = _channel(name, settings, camera, order)
                if len(channel.bins) and (live := channel.live_bins()).any():
                    used = np.flatnonzero(live.any(axis=0))
                    span = np.arange(used[0], used[-1] + 1)
                    self.channels.append(replace(channel, bins=channel.bins[span]))
                    self._live.append(live[:, span])
                    found = channel.histogram(observation.events)
                    counts.append(found[live])
                    unexposed += found[~live].sum()
                else:
                    self.notes.append(f"{name}: {camera.name} has no live bin in order {order}.")
        if not self.channels:
            raise InputError(
                f"data.{name}: the selection leaves no bin with any exposure. Check "
                "selection.wavelength, bin_width, orders and exclude."
            )
        self._kept = np.concatenate(self._live, axis=None)
        self.rows = joined(list(map(rows_of, self.channels, self._live)))
        if unexposed:
            self.notes.append(
                warning(
                    f"{name}: {unexposed:.0f} selected events lie in bins that the exposure map "
                    "gives no time, and are left out. Check that the map belongs to these events."
                )
            )
        if observation.claim:
            offset_arcmin = observation.cameras[0].pointing.phi_arcmin
            self.claims = claims_of(self.rows, observation.origin, offset_arcmin, observation.claim)
        self.statistic = Poisson(np.concatenate(counts))

    @property
    def exposed_cameras(self) -> list[Camera]:
        return list(self.observation.cameras)

    def histogram(self, events: Events) -> NDArray[np.float64]:
        """Any events of these cameras, in this data set's bins."""
        counts = [channel.histogram(events) for channel in self.channels]
        return np.concatenate(counts, axis=None)[self._kept]

    def combination(self, tallying: Tallying) -> sparse.csr_array:
        return picking(self._kept)

    def backgrounds(self, tallying: Tallying) -> list[tuple[str, NDArray]]:
        if not self.background_parameters:
            return []
        parts = tallying.threads.map(background_counts, self.channels)
        counts = np.concatenate(list(parts), axis=None)[self._kept]
        return [
            (parameter, counts * (self.rows["camera"] == f"RGS{number}"))
            for number, parameter in self.background_parameters.items()
        ]

    def background_terms(self, tallying: Tallying, unknowns: Unknowns) -> TermMaker:
        errors, terms = self.background_errors(unknowns), list[Term]()
        across_arcmin = (self.rows["cross_dispersion_lo"] + self.rows["cross_dispersion_hi"]) / 2
        for labels, rows in self.parts() if self.background_parameters else ():
            camera, order = str(labels["camera"]), int(self.rows["order"][rows[0]])
            places = self.wavelengths_aa()[rows], across_arcmin[rows]
            terms += as_terms(errors.modelled(camera, order, *places), Acts.ON_BACKGROUND, rows)
        return fixed_terms(terms)

    def replicate(
        self, source: SourceModel, values: Values, seed: object, errors: Drawn | None
    ) -> Poisson:
        background: Callable[[Camera, float, np.random.Generator], Events] = simulate_background
        if errors:
            orders = np.unique(self.rows["order"]).tolist()
            background = partial(wrong_background, self.background_errors(errors), orders, errors)
        cameras = [self.as_drawn(camera, errors) for camera in self.exposed_cameras]
        levels = self.background_parameters
        events = simulate_events(
            self.name, cameras, source, values, levels, self.own, seed, 1, background
        )
        return Poisson(self.histogram(events))

    def selection_views(self) -> list[Outlined]:
        events, found = self.observation.events, list[Outlined]()
        for camera in self.cameras:
            own = [each for each in self.channels if each.camera.number == camera.number]
            title = f"{self.title}, {camera.name}"
            found += selection_views(title, events[events.camera == camera.number], own)
        return found

    def projections(self, simulate: Callable[[], Events]) -> list[Projection]:
        both, found = (self.observation.events, simulate()), list[Projection]()
        for camera in self.cameras:
            data, model = (events[events.camera == camera.number] for events in both)
            found += projections_of(f"{self.title}, {camera.name}", data, model)
        return found


class SimulatedEventSet(EventSet):
    """Events of both cameras, which can be written as SAS would."""

    def __init__(self, settings: SimulatedData, own: OwnView, observation: Observation) -> None:
        super().__init__(settings, own, observation)
        self._settings = settings
        left = [f"{c} in order {m}" for c, m, is_builtin in self._area_parts() if is_builtin]
        if settings.response and left:
            self.notes.append(
                f"{self.name}: with no matrix in 'response', {' and '.join(left)} keep the "
                "built-in, approximate calibration."
            )

    def write_events(self, folder: Path, source: SourceModel) -> list[Path]:
        sky = SkyHeader(self._settings.position_angle(), source.centre_deg)
        written: list[Path] = []
        for camera in self.observation.cameras:
            written += write_event_list(
                folder,
                self.name,
                camera.number,
                self.observation.events,
                camera.exposure,
                camera.pointing.alpha_rad,
                camera.pointing.y_rad,
                self._settings.seed,
                sky,
            )
        return written


def load_events(settings: EventsData, loader: Loader) -> EventSet:
    name = settings.name
    return EventSet(
        settings,
        loader.own_view(settings),
        loader.observation(name, lambda: read_observation(name, settings, loader.source)),
    )


def load_simulated(settings: SimulatedData, loader: Loader) -> EventSet:
    name = settings.name

    def simulate() -> Observation:
        values, seed = loader.truth(settings, settings.seed)
        matrices, notes = simulated_matrices(name, settings, loader.source)
        cameras = simulated_cameras(name, settings, matrices)
        levels, own = background_names(settings, cameras), loader.own_view(settings)
        events = simulate_events(
            name, cameras, loader.source, values, levels, own, seed, loader.threads
        )
        return Observation(
            cameras, events, tuple(about(name, ["these data are simulated.", *notes]))
        )

    data = SimulatedEventSet(
        settings, loader.own_view(settings), loader.observation(name, simulate)
    )
    truth, fwhm_aa = (loader.source, loader.parameters.values()), LINE_FWHM_AA / data.rows["order"]
    data.notes += about(name, deep_line_notes(*truth, data.wavelengths_aa(), fwhm_aa))
    return data


def _channel(
    name: str, settings: EventsData | SimulatedData, camera: Camera, order: int
) -> Channel:
    selection = settings.selection
    offsets = selection.cross_dispersion_arcmin or _STRIP_EDGES_ARCMIN
    within, width = (
        selection.wavelength_aa or _WAVELENGTH_AA,
        selection.bin_width_aa or _BIN_WIDTH_AA,
    )
    size = (len(offsets) - 1) * order * (within[1] - within[0]) / width
    if size > limits.MAX_BINS or len(offsets) - 1 > _MOST_STRIPS:
        raise InputError(
            f"data.{name}: the selection makes {size:.3g} bins in {len(offsets) - 1} strips of "
            f"order {order}; the limits are {limits.MAX_BINS:,} and {_MOST_STRIPS}. Check "
            "selection.bin_width, wavelength and cross_dispersion."
        )
    bins = regular_bins(within, width / order, selection.exclude_aa)
    shortest, longest = camera.exposure.m_lambda_edges(camera.pointing.alpha_rad)[[0, -1]] / order
    strips = adjacent_strips(level_strips(name, camera.pointing, offsets))
    window = window_of(selection, settings.calibration, _WINDOW_ANGLES_ARCMIN)
    on_the_map = (bins.upper_aa > shortest) & (bins.lower_aa < longest)
    return Channel(camera, Extraction(order, strips, window), bins[on_the_map])
