"""The two-sample statistics as sums of squares, for comparing binned counts with a model.

Each works in two steps. ``summary`` is linear in a histogram. ``terms`` takes the summaries of
the data and of the model, and gives residuals whose squares sum to the statistic. Both statistics
ignore the totals n and M, so the last term is (n − M)/√M.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.errors import InputError
from rgsbayes.statistics.cvm import DIRECTIONS, spread

#: With fewer, a bootstrap of the statistic is too far from normal to correct it.
FEWEST_COUNTS = 100
_POINTS = 256  # at which a cumulative distribution is compared


class TwoSampleTerms(Protocol):
    def summary(self, counts: NDArray) -> NDArray[np.float64]: ...

    def terms(self, data: NDArray, model: NDArray) -> NDArray[np.float64]: ...


class Chi2Terms:
    """Equation 14, for a model that rests on ``model_events`` simulated events."""

    def __init__(self, model_events: float = np.inf) -> None:
        self._model_events = model_events

    def summary(self, counts: NDArray) -> NDArray[np.float64]:
        return np.asarray(counts, float)

    def terms(self, data: NDArray, model: NDArray) -> NDArray[np.float64]:
        n, total = data.sum(), model.sum()
        variance = scaled = model * (n / total)
        if self._model_events < np.inf:
            variance = scaled + data * (n / self._model_events)
        return np.append((data - scaled) / np.sqrt(variance), (n - total) / np.sqrt(total))


class W2Terms:
    """π² times the mean of equation 15 over `DIRECTIONS`, for bins at ``points`` [bin, (β, y, p)].

    The factor gives unit variance to the statistic's largest mode, whose eigenvalue is 1/π².
    """

    def __init__(self, points: NDArray, model_events: float = np.inf) -> None:
        self._model_events = model_events
        count, directions = len(points), np.array(DIRECTIONS)
        self._shape = len(directions), min(_POINTS, count)
        projected = directions / spread(points, np.ones(count)) @ points.T
        ranks = np.argsort(np.argsort(projected, axis=1, kind="stable"), axis=1)
        cells = ranks * self._shape[1] // count + self._shape[1] * np.arange(len(ranks))[:, None]
        columns = np.tile(np.arange(count, dtype=np.int32), len(ranks))
        self._summing = sparse.csr_array(
            (np.ones(cells.size), (cells.ravel().astype(np.int32), columns))
        )

    def summary(self, counts: NDArray) -> NDArray[np.float64]:
        return (self._summing @ np.asarray(counts, float)).reshape(self._shape)

    def terms(self, data: NDArray, model: NDArray) -> NDArray[np.float64]:
        n, total = data[0].sum(), model[0].sum()
        steps = data / n - model / total
        middles = np.cumsum(steps, axis=1) - steps / 2
        scale = np.pi**2 * n / (1 + n / self._model_events) / len(data) / total
        return np.append(middles * np.sqrt(scale * model), (n - total) / np.sqrt(total))


class Blocks:
    """Several comparisons, each of its own range of one vector of counts."""

    def __init__(self, parts: Sequence[tuple[str, slice, TwoSampleTerms]]) -> None:
        self._parts = parts

    def check(self, counts: NDArray) -> None:
        for label, bins, _ in self._parts:
            if (total := counts[bins].sum()) < FEWEST_COUNTS:
                raise InputError(
                    f"{label} has too few events for a two-sample statistic: {total:.0f} are "
                    f"selected, and it needs {FEWEST_COUNTS}. Use likelihood.statistic: poisson, "
                    "or widen the selection."
                )

    def summary(self, counts: NDArray) -> list[NDArray]:
        return [comparison.summary(counts[bins]) for _, bins, comparison in self._parts]

    def terms(self, data: Sequence[NDArray], model: Sequence[NDArray]) -> NDArray[np.float64]:
        parts = zip(self._parts, data, model, strict=True)
        return np.concatenate([comparison.terms(*pair) for (_, _, comparison), *pair in parts])
