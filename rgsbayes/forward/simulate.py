"""Simulated events of a source model."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

import numpy as np

from rgsbayes.forward.events import EventsT
from rgsbayes.forward.simulator import Instrument
from rgsbayes.numerics.random import generator, stream_key
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values

#: Fixed, since events come camera by camera within a batch and their order must not vary.
BATCH = 1 << 16

Summary = TypeVar("Summary")


class Simulation(Generic[EventsT]):
    """One exposure of a source: a Poisson number of photons from each of its components."""

    def __init__(
        self,
        simulator: Instrument[EventsT],
        source: SourceModel,
        values: Values,
        seed: object,
        doppler_factor: float = 1.0,
    ) -> None:
        self._simulator, self._seed, self._doppler_factor = simulator, seed, doppler_factor
        lower, upper = simulator.band_aa
        sources = source.photon_sources(values, (lower / doppler_factor, upper / doppler_factor))
        #: The photons of each component that the instrument can take, by name.
        self.sources = {
            component.name: each for component, each in zip(source.components, sources, strict=True)
        }
        #: The photons that 1 photon cm⁻² s⁻¹ stands for.
        self.per_flux = simulator.area_cm2 * simulator.exposure_s

    @property
    def expected_photons(self) -> float:
        """Q A T of equation 13."""
        return self.per_flux * sum(source.flux for source in self.sources.values())

    def events(self, threads: int) -> EventsT:
        """All the events, the same at any number of threads."""
        batches = list(self.batches(lambda events: events, threads))
        return self._simulator.event_type.join(batches)

    def detect(self, name: str, keys: tuple[np.uint64, ...], start: int, count: int) -> EventsT:
        """The events of some of a component's photons. The keys are for sky and instrument."""
        photons = self.sources[name].draw(keys[0], start, count)
        wavelength_aa = photons.wavelength_aa * np.float32(self._doppler_factor)
        return self._simulator.detect(keys[1], start, wavelength_aa, *photons[1:])

    def batches(self, summarise: Callable[[EventsT], Summary], threads: int) -> Iterator[Summary]:
        """A summary of each batch of events, in order. Only a few batches exist at a time."""

        def run(name: str, start: int, count: int) -> Summary:
            keys = (stream_key(part, self._seed, name) for part in ("sky", "instrument"))
            return summarise(self.detect(name, tuple(keys), start, count))

        with ThreadPoolExecutor(threads) as pool:
            running: deque[Future[Summary]] = deque()
            for name, source in self.sources.items():
                total = generator("count", self._seed, name).poisson(source.flux * self.per_flux)
                for start in range(0, total, BATCH):
                    count = min(BATCH, total - start)
                    running.append(pool.submit(run, name, start, count))
                    if len(running) > 4 * threads:
                        yield running.popleft().result()
            yield from (batch.result() for batch in running)
