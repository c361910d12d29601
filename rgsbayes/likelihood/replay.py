"""The paper's literal method: a new simulation from the same random numbers at each point."""

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.base import DataSet
from rgsbayes.datasets.model import DataModel
from rgsbayes.forward.emission import Emission
from rgsbayes.forward.simulate import BATCH, Simulation
from rgsbayes.forward.tallying import Tallying
from rgsbayes.numerics.random import stream_key

#: For each component, unless the run file gives a number.
REPLAYED_PHOTONS = 1 << 21
#: A bin that no photon reached counts as this much of one: data there are not impossible.
_EMPTY_BIN = 0.1


class ReplayModel(DataModel):
    """A data set's prediction, deterministic but rough. Components need only draw photons.

    Each draws a fixed number, whose common weight carries its flux.
    """

    smooth = False

    def __init__(self, data: DataSet, tallying: Tallying) -> None:
        self.statistic = data.statistic
        self._data, self._seed, self._photons = data, tallying.seed, tallying.photons
        self._count = data.counter(tallying)
        self._backgrounds = data.backgrounds(tallying)

    def source(self, emission: Emission) -> NDArray[np.float32]:
        histograms, weights = self._replay(emission)
        counts = weights @ histograms
        if self._data.statistic.is_counts:
            counts = np.maximum(counts, max(_EMPTY_BIN * weights.max(), 1e-12) * (counts == 0))
        return counts.astype(np.float32)

    def events(self, emission: Emission) -> NDArray[np.float64]:
        """The simulated events in each bin."""
        return self._replay(emission)[0].sum(axis=0)

    def _replay(self, emission: Emission) -> tuple[NDArray, NDArray]:
        """Events by [component, bin], and the counts that one of each component stands for."""
        data, values = self._data, emission.values
        sent = Simulation(
            data.simulator(values),
            data.own.source(emission.source),
            values,
            self._seed,
            data.doppler_factor,
        )
        fluxes = np.array([source.flux for source in sent.sources.values()])
        histograms = np.array([self._histogram(sent, name) for name in sent.sources])
        return histograms, sent.per_flux / self._photons * fluxes

    def _histogram(self, simulation: Simulation, name: str) -> NDArray:
        keys = tuple(
            stream_key("replay", part, self._seed, self._data.name, name)
            for part in ("sky", "instrument")
        )
        counts = np.zeros(len(self.statistic.observed))
        for start in range(0, self._photons if simulation.sources[name].flux > 0 else 0, BATCH):
            count = min(BATCH, self._photons - start)
            counts += self._count(simulation.detect(name, keys, start, count))
        return counts
