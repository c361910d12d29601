"""Pseudo-likelihoods: a two-sample statistic in place of the Poisson likelihood of counts."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from rgsbayes.datasets.base import DataSet
from rgsbayes.datasets.model import DataModel
from rgsbayes.inference.correction import find_correction
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.numerics import streams
from rgsbayes.source.model import SourceModel
from rgsbayes.statistics.base import Statistic
from rgsbayes.statistics.pseudo import Blocks, Chi2Terms, TwoSampleTerms, W2Terms
from rgsbayes.syntax.constraints import Constraints
from rgsbayes.syntax.parameters import ParameterSet


class PseudoLikelihood(JointLikelihood):
    """−½ of the statistic, or with a `correction` its corrected form.

    ``compared`` names the data sets whose counts, in turn, ``blocks`` compares. Any others keep
    their own likelihood.
    """

    needs_correction = True

    def __init__(
        self,
        source: SourceModel,
        parameters: ParameterSet,
        models: Mapping[str, DataModel],
        compared: list[str],
        blocks: Blocks,
        constraints: Constraints,
    ) -> None:
        self._compared, self.blocks = compared, blocks
        super().__init__(source, parameters, models, constraints)

    def corrected(self, seed: int, start: NDArray | None = None) -> Self:
        """Fit the statistic, from the priors or from the values ``start``, and correct it."""
        if not self.parameters:
            return self
        with threadpool_limits(1):
            generator = np.random.default_rng([seed, streams.CORRECTION])
            return self.with_correction(
                find_correction(self.with_correction(None), generator, start)
            )

    def mean(self, vector: NDArray) -> NDArray[np.float64]:
        return self._joined(self.expected(vector))

    def terms(self, vector: NDArray) -> NDArray[np.float64]:
        return self._terms(self.expected(vector))

    def _take(self, statistics: Mapping[str, Statistic]) -> None:
        super()._take(statistics)
        self._exact = {name: statistics[name] for name in statistics if name not in self._compared}
        self.counts, self.correction = self._joined(self.observed()), None
        self.blocks.check(self.counts)
        self._summary = self.blocks.summary(self.counts)

    def _joined(self, arrays: Mapping[str, NDArray]) -> NDArray[np.float64]:
        return np.concatenate([arrays[name] for name in self._compared], dtype=float)

    def _terms(self, expected: Mapping[str, NDArray]) -> NDArray[np.float64]:
        return self.blocks.terms(self._summary, self.blocks.summary(self._joined(expected)))

    def _own_residuals(self, expected: Mapping[str, NDArray]) -> NDArray[np.float64]:
        terms = self._terms(expected)
        return self.correction.residuals(terms) if self.correction else terms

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
    parts: list[tuple[str, slice, TwoSampleTerms]] = []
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
