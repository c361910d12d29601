"""Events with the cameras that recorded them, before any selection."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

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
from rgsbayes.instruments.rgs.files.matrix import ResponseMatrix, read_matrix
from rgsbayes.instruments.rgs.files.source_list import SourceList
from rgsbayes.instruments.rgs.fold.predictor import departure_of
from rgsbayes.instruments.rgs.settings.calibration import Calibration
from rgsbayes.instruments.rgs.settings.data import EventsData, SimulatedData
from rgsbayes.instruments.rgs.simulator.background import components, simulate_background
from rgsbayes.instruments.rgs.simulator.events import Events
from rgsbayes.instruments.rgs.simulator.simulator import Simulator
from rgsbayes.instruments.rgs.tables import chips, geometry
from rgsbayes.instruments.rgs.tables.camera import Camera, Pointing
from rgsbayes.instruments.rgs.tables.response import Response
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

    matrices = list(map(read_matrix, settings.response))
    for matrix in matrices:
        if matrix.camera not in (None, found.camera):
            raise InputError(
                f"{matrix.path} is of RGS{matrix.camera}, but {settings.file} is of "
                f"RGS{found.camera}"
            )
        notes += matrix_notes(name, matrix, found.origin, source)
    response, _ = _adjusted(name, calibration, found.camera, pointing, matrices, sources)
    if not matrices:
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


def simulated_matrices(
    name: str, settings: SimulatedData, source: SourceModel
) -> tuple[list[ResponseMatrix], list[str]]:
    """Those of a simulation's ``response``, and notes."""
    notes = ["each matrix is taken to be that of the usual 95% strip."] * bool(settings.response)
    matrices = list(map(read_matrix, settings.response or ()))
    for matrix in matrices:
        if matrix.camera is None or matrix.is_broadened:
            fault = "is broadened (ANG_DIST)" if matrix.camera else "is not of RGS1 or RGS2 alone"
            raise InputError(
                f"data.{name}.response: {matrix.path} {fault}. A simulation needs a point "
                "source's matrix for one camera"
            )
        notes += matrix_notes(name, matrix, Origin(), source)
    return matrices, notes


def simulated_cameras(
    name: str, settings: SimulatedData, matrices: Sequence[ResponseMatrix] = ()
) -> tuple[Camera, ...]:
    """Both cameras, with the gaps of a matrix, else of the user's tables, else the built-in."""
    calibration, cameras = settings.calibration, []
    for number, (_, live) in tables_of(calibration).items():
        pointing = pointing_of(name, calibration, number, None, 0.0, settings.position_angle())
        own = sorted((each for each in matrices if each.camera == number), key=lambda m: m.order)
        response, shares = _adjusted(name, calibration, number, pointing, own, None)
        if own:
            live = chips.exposure_map(_on_default_axis(own[0], shares[0]))
        elif not calibration.tables:  # the built-in gaps move with the source
            live = chips.exposure_map(chips.live_columns(number, pointing.alpha_rad))
        cameras.append(Camera(response, scaled(live, settings.exposure_s), pointing))
    return tuple(cameras)


def _adjusted(
    name: str,
    calibration: Calibration,
    camera: int,
    pointing: Pointing,
    matrices: Sequence[ResponseMatrix],
    sources: SourceList | None,
) -> tuple[Response, list[NDArray]]:
    """A camera's tables, adjusted to each matrix; and the live share of each one's channels."""
    response, window = tables_of(calibration)[camera].response, window_of(Selection(), calibration)
    orders, shares = [matrix.order for matrix in matrices], []
    for matrix in matrices:
        if orders.count(matrix.order) > 1:
            raise InputError(f"data.{name}.response: two matrices are of order {matrix.order}")
        regions = sas_regions(response, pointing, matrix.order, sources)
        response, live = adjusted_to(matrix, response, pointing, window, regions)
        shares.append(live)
    return response, shares


def _on_default_axis(matrix: ResponseMatrix, live: NDArray) -> NDArray:
    """The live share of each default channel, from those of a matrix's own."""
    edges_aa, axis = matrix.order * matrix.edges_aa, chips.M_LAMBDA_AXIS
    below = np.append(0, np.cumsum(live * np.diff(edges_aa)))
    # Rounding in the file's edges would leave slivers of exposure in a gap.
    return np.round(np.diff(np.interp(axis.edges, edges_aa, below)) / axis.step, 2)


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
