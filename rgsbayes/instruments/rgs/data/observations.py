"""Events with the cameras that recorded them, before any selection."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rgsbayes.datasets.base import check_photons
from rgsbayes.datasets.overlap import Claim, checksum
from rgsbayes.datasets.own import OwnView
from rgsbayes.datasets.selection import Selection
from rgsbayes.errors import InputError
from rgsbayes.formats.sas.origin import Origin
from rgsbayes.forward.simulate import Simulation
from rgsbayes.instruments.rgs.data.cameras import pointing_of, tables_of
from rgsbayes.instruments.rgs.data.event_checks import checks_of
from rgsbayes.instruments.rgs.data.extraction import adjusted_to, sas_regions, sources_of, window_of
from rgsbayes.instruments.rgs.data.notes import calibration_notes, velocity_note
from rgsbayes.instruments.rgs.data.partners import matrix_notes, place_in
from rgsbayes.instruments.rgs.files.event_list import read_event_list
from rgsbayes.instruments.rgs.files.exposure_file import scaled
from rgsbayes.instruments.rgs.files.matrix import read_matrix
from rgsbayes.instruments.rgs.fold.predictor import departure_of
from rgsbayes.instruments.rgs.settings.data import EventsData, SimulatedData
from rgsbayes.instruments.rgs.simulator.background import components, simulate_background
from rgsbayes.instruments.rgs.simulator.events import Events
from rgsbayes.instruments.rgs.simulator.simulator import Simulator
from rgsbayes.instruments.rgs.tables import chips, geometry
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.notes import about
from rgsbayes.numerics.random import generator
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values


@dataclass(frozen=True)
class Observation:
    cameras: tuple[Camera, ...]
    events: Events
    notes: tuple[str, ...]
    origin: Origin = field(default_factory=Origin)
    #: What all its selections have in common, if it was read from a file.
    claim: Claim | None = None


def read_observation(name: str, settings: EventsData, source: SourceModel) -> Observation:
    """An event list, with tables adjusted to any matrices that go with it."""
    calibration, times = settings.calibration, settings.selection.good_times
    found = read_event_list(settings.file, settings.exposure_map, times, settings.header)
    notes = list(found.notes)
    if not found.is_simulated:
        notes.append(velocity_note(found.velocity_record, settings.velocity_offset_km_s))
    sources = sources_of(settings.source_list, found.camera, settings.file)
    if settings.source_offset_arcmin is not None:
        phi_arcmin = settings.source_offset_arcmin
    elif sources:
        sign = calibration.cross_dispersion_sign
        phi_arcmin, on_place = place_in(sources, found.alpha_rad, sign, found.origin)
        notes += on_place
    else:
        phi_arcmin = (found.source_y_rad or 0.0) / geometry.GRATING_RAD_PER_ARCMIN
        if found.source_y_rad is None and found.camera not in calibration.boresight:
            notes.append(
                "with no source_list or source_offset, the source is taken to be at XDSP_CORR = 0."
            )
    place = found.alpha_rad, phi_arcmin, settings.position_angle(found.position_angle_deg)
    pointing = pointing_of(name, calibration, found.camera, *place)

    response = tables_of(calibration)[found.camera].response
    window, orders = window_of(Selection(), calibration), set()
    for matrix in map(read_matrix, settings.response):
        if matrix.camera not in (None, found.camera):
            raise InputError(
                f"{matrix.path} is of RGS{matrix.camera}, but {settings.file} is of "
                f"RGS{found.camera}"
            )
        if matrix.order in orders:
            raise InputError(f"data.{name}.response: two matrices are of order {matrix.order}")
        orders.add(matrix.order)
        notes += matrix_notes(name, matrix, found.origin, source)
        regions = sas_regions(response, pointing, matrix.order, sources)
        response = adjusted_to(matrix, response, pointing, window, regions).response
    if not orders:
        notes += calibration_notes(calibration, "response")
    elif not sources:
        notes.append(
            "the response is taken to be that of the usual 95% strip; 'source_list' gives its own."
        )
    notes.append(
        "the background has a built-in, approximate shape, at the level 'background_scale'."
    )
    camera = Camera(response, found.exposure, pointing)
    notes += checks_of(found.events, camera, all(each.cells.is_round for each in source.components))
    ranges = {"time": np.array([found.times.start_s, found.times.stop_s])} if found.times else {}
    claim = Claim(
        checksum(found.content), ranges=ranges, live_s=float(found.exposure.seconds.max())
    )
    return Observation((camera,), found.events, tuple(about(name, notes)), found.origin, claim)


def simulated_cameras(name: str, settings: SimulatedData) -> tuple[Camera, ...]:
    """Both cameras, with the exposure map of the built-in calibration or of the user's tables."""
    calibration, cameras = settings.calibration, []
    for number, (response, live) in tables_of(calibration).items():
        pointing = pointing_of(name, calibration, number, None, 0.0, settings.position_angle())
        if not calibration.tables:  # the built-in gaps move with the source
            live = chips.exposure_map(chips.live_columns(number, pointing.alpha_rad))
        cameras.append(Camera(response, scaled(live, settings.exposure_s), pointing))
    return tuple(cameras)


def true_camera(camera: Camera, own: OwnView, values: Values) -> Camera:
    """With the run's systematics, and the data set's scale and offset, in its tables."""
    departure = departure_of(camera, own, values)
    return departure.applied_to(camera) if departure else camera


def simulate_events(
    name: str,
    cameras: Sequence[Camera],
    source: SourceModel,
    values: Values,
    background_parameters: Mapping[int, str],
    own: OwnView,
    seed: object,
    threads: int,
    background: Callable[[Camera, float, np.random.Generator], Events] = simulate_background,
) -> Events:
    """Source and background events from the photon simulator."""
    true = [true_camera(camera, own, values) for camera in cameras]
    simulation = Simulation(Simulator(true), own.source(source), values, seed, own.doppler_factor)
    levels = [
        (camera, values[background_parameters[camera.number]])
        for camera in cameras
        if camera.number in background_parameters
    ]
    photons = simulation.expected_photons + sum(
        level * float(camera.exposure.seconds.max()) * component.rate_per_s
        for camera, level in levels
        for component in components(camera.number)
    )
    check_photons(name, photons)
    backgrounds = [
        background(camera, level, generator("background", seed, camera.number))
        for camera, level in levels
    ]
    return Events.join([simulation.events(threads), *backgrounds])
