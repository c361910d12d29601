"""How many sweeps to make: as many as improve the prediction of held-out events."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.instruments.rgs.deconvolution.counts import Counts
from rgsbayes.instruments.rgs.deconvolution.fates import Detectors
from rgsbayes.instruments.rgs.deconvolution.population import Population
from rgsbayes.instruments.rgs.deconvolution.sky import Geometry, Photons, Sky
from rgsbayes.numerics.random import generator

FOLDS = 4
#: The blur of the first sweeps, so that broad structure is fitted before any that is narrow.
BLURS_AA = (1.0, 1.0, 1.0, *(0.65**sweep for sweep in range(10)))
_HELD_SWEEPS = 6
#: The search ends when so many sweeps have added less than this share to the fall in deviance.
_PATIENCE, _TOLERANCE = 6, 1e-3


class Stage(NamedTuple):
    """Sweeps under one assumption about the sky."""

    assumed: Geometry
    sweeps: int  #: those that are kept
    deviance: NDArray[np.float64]  #: of held-out events, before any sweep and after each one tried
    settled: bool  #: False if the limit on sweeps ended the search


@dataclass(frozen=True)
class Iteration:
    """All that a reconstruction needs but its counts."""

    sky: Sky
    instrument: Detectors
    start: Callable[[np.random.Generator], Photons]
    seed: int

    def cross_validate(
        self,
        counts: Counts,
        assumptions: Sequence[Geometry],
        most_sweeps: int,
        threads: Executor,
        announce: Callable[[str], None],
    ) -> list[Stage]:
        """Each fold of the events is held out from one population. A stage starts from the best
        sweep of the stage before it."""
        training, held_out = zip(*counts.folds(FOLDS, generator("folds", self.seed)), strict=True)
        generators = [generator("fold", self.seed, fold) for fold in range(FOLDS)]
        photons, stages, done = list(map(self.start, generators)), [], 0
        for assumed in assumptions:
            populate = partial(self._populate, assumed, done)
            populations = list(threads.map(populate, photons, training, generators))
            deviance, best, settled = [sum(map(_deviance, populations, held_out))], 0, False
            for sweep in range(1, most_sweeps + 1):
                announce(f"cross-validating: sweep {sweep}, {assumed} source")
                blur_aa = _blur_aa(done + sweep - 1)
                list(threads.map(partial(Population.sweep, blur_aa=blur_aa), populations))
                deviance.append(sum(map(_deviance, populations, held_out)))
                if deviance[-1] < deviance[best]:
                    best, photons = sweep, [each.photons.copy() for each in populations]
                # Lines that are too narrow to show through the blur must have had their turn.
                if settled := done + sweep > len(BLURS_AA) + 2 and has_levelled(deviance):
                    break
            stages.append(Stage(assumed, best, np.array(deviance), settled))
            done += best
        return stages

    def reconstruct(self, counts: Counts, stages: Sequence[Stage], replicate: int) -> Population:
        """Make the sweeps that ``stages`` keep."""
        random = generator("reconstruction", self.seed, replicate)
        photons, done = self.start(random), 0
        for stage in [each for each in stages if each.sweeps] or stages[:1]:
            population = self._populate(stage.assumed, done, photons, counts, random)
            for sweep in range(done, done + stage.sweeps):
                population.sweep(_blur_aa(sweep))
            photons, done = population.photons, done + stage.sweeps
        return population

    def _populate(
        self,
        assumed: Geometry,
        done: int,
        photons: Photons,
        counts: Counts,
        random: np.random.Generator,
    ) -> Population:
        held = 0 if assumed == "point" else _HELD_SWEEPS - done
        return Population(photons, self.sky, assumed, self.instrument, counts, random, held)


def has_levelled(deviance: Sequence[float]) -> bool:
    """Whether the last sweeps have all but ceased to lower the held-out deviance."""
    if len(deviance) <= _PATIENCE:
        return False
    earlier, least = min(deviance[:-_PATIENCE]), min(deviance)
    return earlier - least <= _TOLERANCE * (deviance[0] - least)


def _blur_aa(sweep: int) -> float:
    return BLURS_AA[sweep] if sweep < len(BLURS_AA) else 0.0


def _deviance(population: Population, held_out: NDArray) -> float:
    """−2 ln L of a fold, but for a constant. A row that no draw reached counts half of one."""
    expected = population.expected / FOLDS
    floor = population.event_weight / (2 * FOLDS)
    return 2 * float(expected.sum() - held_out @ np.log(np.maximum(expected, floor)))
