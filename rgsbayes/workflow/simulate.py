"""Simulated data sets as SAS event lists."""

from pathlib import Path

from rgsbayes.config.data import SimulatedData, SimulatedImagerData
from rgsbayes.config.sky import position_angle_of
from rgsbayes.errors import InputError
from rgsbayes.observation.event_writer import write_event_list
from rgsbayes.observation.imager.event_writer import write_mos_events
from rgsbayes.observation.sas_header import SkyHeader
from rgsbayes.results.files import staging
from rgsbayes.workflow.datasets.imager_observations import ImagerObservation
from rgsbayes.workflow.problem import Problem


def write_simulation(problem: Problem, folder: Path) -> list[Path]:
    """Write each camera's event list, and the RGS's exposure maps. Earlier ones are set aside."""
    simulated = {
        name: settings
        for name, settings in problem.run.data.items()
        if isinstance(settings, SimulatedData | SimulatedImagerData)
    }
    if not simulated:
        raise InputError(
            f"{problem.run.path}: no data set has 'kind: simulated' or 'simulated_imager'"
        )
    with staging(folder) as scratch:
        written: list[Path] = []
        for name, settings in simulated.items():
            observation = problem.observations[name]
            if isinstance(observation, ImagerObservation):
                seen = observation.events, observation.imager, observation.frame
                written.append(write_mos_events(scratch, name, *seen, settings.seed))
                continue
            assert isinstance(settings, SimulatedData)
            sky = SkyHeader(position_angle_of(settings), problem.run.source.centre_deg)
            for camera in observation.cameras:
                written += write_event_list(
                    scratch,
                    name,
                    camera.number,
                    observation.events,
                    camera.exposure,
                    camera.pointing.alpha_rad,
                    camera.pointing.y_rad,
                    settings.seed,
                    sky,
                )
    return [folder / path.name for path in written]
