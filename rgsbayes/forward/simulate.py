"""Simulated events of a source model."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from rgsbayes.instrument.events import Events
from rgsbayes.instrument.interface import Instrument
from rgsbayes.random import generator, stream_key
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values

#: Fixed, since events come camera by camera within a batch and their order must not vary.
BATCH = 1 << 16

Summary = TypeVar("Summary")


class Simulation:
    """One exposure of a source: a Poisson number of photons from each of its components."""

    def __init__(
        self,
        simulator: Instrument,
        source: SourceModel,
        values: Values,
        seed: object,
        stretch: float = 1.0,
    ) -> None:
        self._simulator, self._seed, self._stretch = simulator, seed, stretch
        lower, upper = simulator.band_aa
        sources = source.photon_sources(values, (lower / stretch, upper / stretch))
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

    def events(self, threads: int) -> Events:
        """All the events of the RGS, the same at any number of threads."""
        return Events.join(list(self.batches(lambda events: events, threads)))

    def detect(self, name: str, keys: tuple[np.uint64, ...], start: int, count: int) -> Any:
        """The events of some of a component's photons. The keys are for sky and instrument."""
        photons = self.sources[name].draw(keys[0], start, count)
        wavelength_aa = photons.wavelength_aa * np.float32(self._stretch)
        return self._simulator.detect(keys[1], start, wavelength_aa, *photons[1:])

    def batches(self, summarise: Callable[[Any], Summary], threads: int) -> Iterator[Summary]:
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
