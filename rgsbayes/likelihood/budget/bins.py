"""The bins of all of a run's data sets, laid end to end."""

from collections.abc import Iterator, Mapping
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from rgsbayes.statistics.base import Statistic


class AllBins:
    """What each `Statistic` gives of its own bins, for one vector of them all."""

    def __init__(self, statistics: Mapping[str, Statistic]) -> None:
        self.statistics = dict(statistics)
        sizes = [len(each.observed) for each in statistics.values()]
        ends = zip(statistics, sizes, accumulate(sizes), strict=True)
        self.slices = {name: slice(end - size, end) for name, size, end in ends}
        self.size = sum(sizes)

    def split(self, vector: NDArray) -> dict[str, NDArray]:
        return {name: vector[..., own] for name, own in self.slices.items()}

    def joined(self, arrays: Mapping[str, NDArray]) -> NDArray:
        return np.concatenate([arrays[name] for name in self.slices], axis=-1)

    def log_likelihood(self, expected: NDArray) -> float:
        return sum(each.saturated + each.log_likelihood(own) for each, own in self._with(expected))

    def slope(self, expected: NDArray) -> NDArray:
        return np.concatenate([each.slope(own) for each, own in self._with(expected)])

    def weights(self, expected: NDArray) -> NDArray:
        return np.concatenate([each.weights(own) for each, own in self._with(expected)])

    def misfit(self, expected: NDArray) -> NDArray:
        """Data less model."""
        return np.concatenate(
            [each.observed - each.mean(own) for each, own in self._with(expected)]
        )

    def noise(self, expected: NDArray, generator: np.random.Generator, count: int) -> NDArray:
        return np.hstack([each.noise(own, generator, count) for each, own in self._with(expected)])

    def beyond_background(self, changes: NDArray, expected: NDArray) -> NDArray:
        pairs = zip(self._with(expected), self.split(changes).values(), strict=True)
        parts = [each.beyond_background(change, own) for (each, own), change in pairs]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)

    def _with(self, expected: NDArray) -> Iterator[tuple[Statistic, NDArray]]:
        return ((each, expected[self.slices[name]]) for name, each in self.statistics.items())
