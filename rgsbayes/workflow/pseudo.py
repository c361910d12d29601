"""Pseudo-likelihoods: a two-sample statistic in place of the Poisson likelihood of counts."""

from collections.abc import Mapping
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from rgsbayes.config.parameters import ParameterSet
from rgsbayes.inference.adjustment import Adjustment, find_adjustment
from rgsbayes.source.model import SourceModel
from rgsbayes.statistics.pseudo import Blocks, Chi2Terms, Comparison, W2Terms
from rgsbayes.workflow.datasets.base import DataSet
from rgsbayes.workflow.datasets.model import DataModel
from rgsbayes.workflow.likelihood import JointLikelihood


class PseudoLikelihood(JointLikelihood):
    """−½ of the statistic, or with an `adjustment` its calibrated form.

    ``compared`` names the data sets whose counts, in turn, ``blocks`` compares. Any others keep
    their own likelihood.
    """

    def __init__(
        self,
        source: SourceModel,
        parameters: ParameterSet,
        models: Mapping[str, DataModel],
        compared: list[str],
        blocks: Blocks,
    ) -> None:
        self._compared, self.blocks = compared, blocks
        super().__init__(source, parameters, models)

    def calibrated(self, seed: int, start: NDArray | None = None) -> Self:
        """Fit the statistic, from the priors or from the values ``start``, and calibrate it."""
        if not self.parameters:
            return self
        with threadpool_limits(1):
            generator = np.random.default_rng([seed, 8])
            return self.adjusted(find_adjustment(self.adjusted(None), generator, start))

    def adjusted(self, adjustment: Adjustment | None) -> Self:
        other = copy(self)
        other.adjustment = adjustment
        return other

    def mean(self, vector: NDArray) -> NDArray[np.float64]:
        return self._joined(self.expected(vector))

    def terms(self, vector: NDArray) -> NDArray[np.float64]:
        return self._terms(self.expected(vector))

    def _take(self, statistics: Mapping[str, Any]) -> None:
        super()._take(statistics)
        self._exact = {name: statistics[name] for name in statistics if name not in self._compared}
        self.counts, self.adjustment = self._joined(self.observed()), None
        self.blocks.check(self.counts)
        self._summary = self.blocks.summary(self.counts)

    def _joined(self, arrays: Mapping[str, NDArray]) -> NDArray[np.float64]:
        return np.concatenate([arrays[name] for name in self._compared], dtype=float)

    def _terms(self, expected: Mapping[str, NDArray]) -> NDArray[np.float64]:
        return self.blocks.terms(self._summary, self.blocks.summary(self._joined(expected)))

    def _own_residuals(self, expected: Mapping[str, NDArray]) -> NDArray[np.float64]:
        terms = self._terms(expected)
        return self.adjustment.residuals(terms) if self.adjustment else terms

    def _log_likelihood(self, expected: Mapping[str, NDArray]) -> float:
        residuals = self._own_residuals(expected)
        return super()._log_likelihood(expected) - 0.5 * float(residuals @ residuals)

    def _residuals(self, expected: Mapping[str, NDArray]) -> list[NDArray]:
        return [self._own_residuals(expected), *super()._residuals(expected)]


def camera_blocks(
    statistic: str, data: list[DataSet], model_events: Mapping[str, NDArray]
) -> Blocks:
    """A comparison for each camera of each data set, of all its orders and strips together.

    ``model_events`` holds the simulated events in each bin of the data sets that are replayed.
    """
    parts: list[tuple[str, slice, Comparison]] = []
    first = 0
    for each in data:
        for camera in dict.fromkeys(each.rows["camera"]):
            rows = np.flatnonzero(each.rows["camera"] == camera)
            events = model_events[each.name][rows].sum() if each.name in model_events else np.inf
            comparison = (
                Chi2Terms(events) if statistic == "chi2" else W2Terms(each.places()[rows], events)
            )
            bins = slice(first + rows[0], first + rows[-1] + 1)
            parts.append((f"data.{each.name} ({camera})", bins, comparison))
        first += each.size
    return Blocks(parts)
