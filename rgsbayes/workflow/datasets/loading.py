"""Reading or simulating each data set of a run."""

from collections import Counter
from typing import Any

from rgsbayes.config.data import (
    AnyImagerData,
    EventsData,
    FluxedData,
    ImagerData,
    SimulatedData,
    SimulatedImagerData,
    SpectrumData,
)
from rgsbayes.config.run import Run
from rgsbayes.errors import InputError
from rgsbayes.source.parameter import Values
from rgsbayes.workflow.datasets import observations
from rgsbayes.workflow.datasets.base import DataSet
from rgsbayes.workflow.datasets.events import EventSet, background_names
from rgsbayes.workflow.datasets.fluxed import FluxedSet
from rgsbayes.workflow.datasets.imager import ImagerSet, check_can_image
from rgsbayes.workflow.datasets.imager_observations import (
    ImagerObservation,
    read_imager,
    simulated_imager,
)
from rgsbayes.workflow.datasets.observations import Observation
from rgsbayes.workflow.datasets.spectrum import SpectrumSet


class Loader:
    """``observations`` holds the events that are already read or simulated, and gains the rest."""

    def __init__(self, run: Run, threads: int, observations: dict[str, Any]) -> None:
        self.run, self.threads, self.observations = run, threads, observations
        self._seeds_used: Counter[int] = Counter()

    def load(self, name: str) -> DataSet:
        settings = self.run.data[name]
        if isinstance(settings, SpectrumData):
            return SpectrumSet(name, settings)
        if isinstance(settings, FluxedData):
            return FluxedSet(name, settings)
        if isinstance(settings, AnyImagerData):
            check_can_image(name, self.run.source, self.run.parameters.values())
            if name not in self.observations:
                self.observations[name] = self._imaged(name, settings)
            return ImagerSet(settings, self.observations[name])
        if name not in self.observations:
            self.observations[name] = (
                observations.read_observation(name, settings)
                if isinstance(settings, EventsData)
                else self._simulated(name, settings)
            )
        return EventSet(name, settings, self.observations[name])

    def _imaged(self, name: str, settings: AnyImagerData) -> ImagerObservation:
        if isinstance(settings, ImagerData):
            return read_imager(name, settings)
        return simulated_imager(settings, self.run.source, *self._truth(settings), self.threads)

    def _truth(self, settings: SimulatedData | SimulatedImagerData) -> tuple[Values, object]:
        """The values and the seed from which a data set is simulated."""
        parameters = self.run.parameters
        if settings.selection.good_times:
            raise InputError(
                f"data.{settings.name}: simulated data have no times for selection.good_times"
            )
        if parameters.without_value:
            raise InputError(
                f"data.{settings.name} is simulated, so every free parameter needs a 'value' as "
                f"its truth. These have none: {', '.join(parameters.without_value)}"
            )
        # Data sets that share a seed still get photons of their own.
        seed = settings.seed, self._seeds_used[settings.seed]
        self._seeds_used[settings.seed] += 1
        return parameters.values(), seed

    def _simulated(self, name: str, settings: SimulatedData) -> Observation:
        values, seed = self._truth(settings)
        cameras = observations.simulated_cameras(name, settings)
        events = observations.simulate_events(
            name,
            cameras,
            self.run.source,
            values,
            background_names(settings, cameras),
            settings.stretch,
            seed,
            self.threads,
        )
        return Observation(cameras, events, (f"{name}: these data are simulated.",))
