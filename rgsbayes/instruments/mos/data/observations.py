"""An imager's events with the camera that recorded them, before any selection."""

from dataclasses import dataclass

import numpy as np
from astropy.wcs import WCS

from rgsbayes.datasets.base import check_photons
from rgsbayes.datasets.overlap import Claim, checksum
from rgsbayes.datasets.own import OwnView
from rgsbayes.errors import InputError
from rgsbayes.formats.sky.frame import Frame, Position
from rgsbayes.forward.simulate import Simulation
from rgsbayes.instruments.mos.files.event_list import MosEventList, read_mos_events
from rgsbayes.instruments.mos.files.exposure_map import read_mos_exposure
from rgsbayes.instruments.mos.files.response_files import read_response
from rgsbayes.instruments.mos.fold.background import BackgroundSimulation
from rgsbayes.instruments.mos.settings import AnyImagerData, ImagerData, SimulatedImagerData
from rgsbayes.instruments.mos.simulator.events import ImagerEvents
from rgsbayes.instruments.mos.simulator.simulator import Imager, ImagerSimulator
from rgsbayes.instruments.mos.tables.optics import KingPsf, Vignetting
from rgsbayes.instruments.mos.tables.response import SpectralResponse, builtin_response
from rgsbayes.instruments.mos.tables.sky_map import FIELD_RADIUS_ARCMIN, flat_exposure
from rgsbayes.notes import about
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values


@dataclass(frozen=True)
class ImagerObservation:
    imager: Imager
    frame: Frame
    events: ImagerEvents
    notes: tuple[str, ...]
    physical: WCS | None = None  #: of the file's X and Y
    #: What all its selections have in common, if it was read from a file.
    claim: Claim | None = None
    #: Why part of the outer field has no events, if no exposure map says so.
    hole: str = ""


def read_imager(name: str, settings: ImagerData) -> ImagerObservation:
    """An event list with its responses and exposure."""
    found = read_mos_events(
        settings.file, settings.max_pattern, settings.strict_flags, settings.selection.good_times
    )
    notes, hole = list(found.notes), ""
    if (centre := settings.centre or found.target) is None:
        raise InputError(f"data.{name}: {found.path} has no RA_OBJ and DEC_OBJ. Give a 'centre'.")
    if settings.centre is None:
        notes.append("with no 'centre', the source is taken to be at RA_OBJ and DEC_OBJ.")
    frame = Frame(centre)
    vignetting = _vignetting(name, settings, frame, found.pointing)
    if settings.exposure_map:
        exposure = read_mos_exposure(
            settings.exposure_map, found, frame, settings.map_has_vignetting
        )
        if summit := exposure.axis_arcmin:
            vignetting = _vignetting(name, settings, frame, tuple(frame.positions(*summit)))
        live_s = exposure.live_s(vignetting)
    else:
        if found.window_mode:
            raise InputError(
                f"data.{name}: {found.path} was taken in the mode {found.window_mode}, which reads "
                "only part of the central CCD. Give an 'exposure_map' from eexpmap."
            )
        if found.missing_ccds:
            hole = (
                f"{found.path.name} has no events of CCD {', '.join(map(str, found.missing_ccds))}"
            )
        live_s = flat_exposure(found.live_s, vignetting.axis_arcmin)
        notes.append("with no exposure_map, gaps between CCDs and bad pixels are not modelled.")
    response, remarks = _response(name, settings, found)
    psf, live_s = _psf(name, settings), live_s.times(found.kept_time)
    imager = Imager(found.camera, response, psf, vignetting, live_s, settings.band_kev)
    east, north = frame.offsets(*found.positions_deg)
    events = ImagerEvents(east, north, found.energy_kev)
    origin, times = found.origin, found.times
    claim = Claim(
        checksum(found.energy_kev, found.positions_deg),
        frozenset(
            [(origin.observation, found.camera, origin.exposure)] if origin.observation else []
        ),
        {"time": np.array([times.start_s, times.stop_s])} if times else {},
        found.live_s * found.kept_time,
        origin.duration_s,
        source=(centre, settings.selection.mask),
    )
    named = tuple(about(name, (*notes, *remarks)))
    return ImagerObservation(imager, frame, events, named, found.wcs, claim, hole)


def simulated_imager(
    settings: SimulatedImagerData,
    own: OwnView,
    source: SourceModel,
    values: Values,
    seed: object,
    threads: int,
) -> ImagerObservation:
    """An even exposure of the model, which is on the optical axis unless that is moved."""
    name, frame = settings.name, Frame(settings.centre)
    vignetting = _vignetting(name, settings, frame, settings.centre)
    live_s = flat_exposure(settings.exposure_s, vignetting.axis_arcmin)
    response, remarks = _response(name, settings, None)
    imager = Imager("MOS1", response, _psf(name, settings), vignetting, live_s, settings.band_kev)
    events = simulate_imager_events(settings, own, imager, source, values, seed, threads)
    notes = tuple(about(name, ("these data are simulated.", *remarks)))
    return ImagerObservation(imager, frame, events, notes)


def simulator_of(
    settings: AnyImagerData, own: OwnView, imager: Imager, values: Values
) -> ImagerSimulator:
    normalisation = values[settings.normalisation_parameter] * own.scale(values)
    return ImagerSimulator(imager, normalisation, own.wavelength_offset(values))


def simulate_imager_events(
    settings: AnyImagerData,
    own: OwnView,
    imager: Imager,
    source: SourceModel,
    values: Values,
    seed: object,
    threads: int,
) -> ImagerEvents:
    """Source and background events from the photon simulator."""
    # The label keeps these photons apart from those of RGS data with the same seed.
    seed, doppler_factor = ("imager", seed), own.doppler_factor
    simulator = simulator_of(settings, own, imager, values)
    simulation = Simulation(simulator, source, values, seed, doppler_factor)
    levels = {part: values[name] for part, name in settings.level_parameters.items()}
    backgrounds = [BackgroundSimulation(imager, levels, seed)] if levels else []
    check_photons(
        settings.name,
        simulation.expected_photons + sum(each.expected_photons for each in backgrounds),
    )
    return ImagerEvents.join([simulation.events(threads), *(each.events() for each in backgrounds)])


def _vignetting(name: str, settings: AnyImagerData, frame: Frame, axis: Position) -> Vignetting:
    """About the user's axis, or else about this one."""
    given = settings.vignetting
    axis = given.axis or axis
    if (distance_arcmin := frame.distance_arcmin(axis)) > FIELD_RADIUS_ARCMIN:
        raise InputError(
            f"data.{name}: the centre lies outside the field, {distance_arcmin:.1f}′ from the "
            f"optical axis at {axis[0]:.4f}°, {axis[1]:.4f}° (at most {FIELD_RADIUS_ARCMIN}′)"
        )
    east, north = frame.offsets(*axis).tolist()
    return Vignetting(given.radius_arcmin, given.energy_kev, (east, north))


def _psf(name: str, settings: AnyImagerData) -> KingPsf:
    psf = KingPsf(**settings.psf.model_dump())
    core, slope = psf.shape(np.array(settings.band_kev))
    if np.min(core) <= 0 or np.min(slope) < 1.01:
        raise InputError(
            f"data.{name}.psf: over the band, {settings.band_kev[0]:g}-{settings.band_kev[1]:g} "
            "keV, the core must stay positive and the slope at least 1.01"
        )
    return psf


def _response(
    name: str, settings: AnyImagerData, events: MosEventList | None
) -> tuple[SpectralResponse, list[str]]:
    if settings.arf and settings.rmf:
        camera, filter_name = (events.camera, events.filter_name) if events else (None, "")
        return read_response(
            settings.arf, settings.rmf, camera, filter_name, events.origin if events else None
        )
    if events and not events.is_simulated:
        raise InputError(f"data.{name}: real events need an 'arf' and an 'rmf'")
    return builtin_response(), []
