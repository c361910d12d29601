"""The counts that a population must match, with their background, and resamplings of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

#: Rows are summed into blocks with about this much background, or into so many if that is more.
_BLOCK_COUNTS, _FEWEST_BLOCKS = 200, 8


@dataclass(frozen=True)
class Counts:
    """Row j expects the source's counts plus ``background[j]`` times the level of ``group[j]``.

    Counts that are not whole, as in a net spectrum, are resampled as whole events and one more
    that carries the remainder.
    """

    observed: NDArray[np.float64]
    background: NDArray[np.float64]
    group: NDArray[np.intp]
    level_bounds: NDArray[np.float64]  #: [group, 2]; equal for a level that is known

    @classmethod
    def join(cls, parts: Sequence["Counts"]) -> "Counts":
        """The rows of all ``parts``, each with background levels of its own."""
        firsts = np.cumsum([0, *(len(part.level_bounds) for part in parts[:-1])])
        return cls(
            np.concatenate([part.observed for part in parts]),
            np.concatenate([part.background for part in parts]),
            np.concatenate([part.group + first for part, first in zip(parts, firsts, strict=True)]),
            np.concatenate([part.level_bounds for part in parts]),
        )

    def highest_levels(self) -> NDArray[np.float64]:
        """The background levels that would overfill some block of rows by two standard errors."""
        levels = self.level_bounds[:, 0].copy()
        for group in np.flatnonzero(self.level_bounds[:, 1] > levels):
            rows = np.flatnonzero((self.group == group) & (self.background > 0))
            if rows.size:
                summed = np.cumsum(self.background[rows])
                count = max(_FEWEST_BLOCKS, int(summed[-1] / _BLOCK_COUNTS))
                starts = np.unique(np.searchsorted(summed, summed[-1] * np.arange(count) / count))
                seen = np.maximum(np.add.reduceat(self.observed[rows], starts), 0)
                expected = np.add.reduceat(self.background[rows], starts)
                levels[group] = np.min((seen + 2 * np.sqrt(seen + 1)) / expected)
        return np.clip(levels, *self.level_bounds.T)

    def folds(self, count: int, generator: np.random.Generator) -> list[tuple["Counts", NDArray]]:
        """Deal the events into ``count`` folds.

        For each fold: the other folds' events, scaled to the whole exposure, and its own.
        """
        whole, remainder = self._events()
        chances = np.full(count, 1 / count)
        events = generator.multinomial(whole, chances).T
        dealt = events + remainder * generator.multinomial(1, chances, len(whole)).T
        scale = count / (count - 1)
        return [(replace(self, observed=scale * (self.observed - own)), own) for own in dealt]

    def resampled(self, generator: np.random.Generator) -> "Counts":
        """A bootstrap sample, in which each event occurs a Poisson number of times."""
        whole, remainder = self._events()
        observed = generator.poisson(whole) + remainder * generator.poisson(1, len(whole))
        return replace(self, observed=observed)

    def _events(self) -> tuple[NDArray, NDArray]:
        whole = np.maximum(np.rint(self.observed), 0).astype(np.int64)
        return whole, self.observed - whole
