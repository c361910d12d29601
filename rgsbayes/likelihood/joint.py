"""The fixed-seed likelihood of all of a run's data."""

from collections.abc import Mapping
from copy import copy
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.model import DataModel
from rgsbayes.forward.emission import Emission
from rgsbayes.inference.correction import Correction
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values
from rgsbayes.statistics.base import Statistic
from rgsbayes.syntax.parameters import ParameterSet


class JointLikelihood:
    """A deterministic function of the parameters, since its models' photons are fixed."""

    #: Whether this is a two-sample statistic, which is no likelihood without its `correction`.
    needs_correction = False
    correction: Correction | None = None

    def __init__(
        self,
        source: SourceModel,
        parameters: ParameterSet,
        models: Mapping[str, DataModel],
    ) -> None:
        self.source, self._parameter_set, self.parameters = source, parameters, parameters.free
        self.models = dict(models)
        self.smooth = all(model.smooth for model in models.values())
        self._take({name: model.statistic for name, model in models.items()})

    def with_data(self, statistics: Mapping[str, Statistic]) -> Self:
        """The same models, and so the same tallies, with other data in each data set's bins."""
        other = copy(self)
        other._take(statistics)
        return other

    def corrected(self, seed: int, start: NDArray | None = None) -> Self:
        """The likelihood to infer with, which this one already is."""
        return self

    def with_correction(self, correction: Correction | None) -> Self:
        other = copy(self)
        other.correction = correction
        return other

    def log_likelihood(self, vector: NDArray) -> float:
        return self.at(self._parameter_set.from_vector(vector))

    def at(self, values: Values) -> float:
        """ln L, normalised, for a value of every parameter."""
        return self._log_likelihood(self._expected(values))

    def residuals(self, vector: NDArray) -> NDArray[np.float64]:
        return np.concatenate(self._residuals(self.expected(vector)))

    def misfit(self, vector: NDArray) -> tuple[NDArray, NDArray]:
        """Data less model, and its variance, in all the bins of each data set in turn."""
        differences, variances = [], []
        for name, expected in self.expected(vector).items():
            statistic = self.statistics[name]
            differences.append(statistic.observed - statistic.mean(expected))
            variances.append(statistic.variance(expected))
        return np.concatenate(differences), np.concatenate(variances)

    def goodness(self, vector: NDArray) -> tuple[float, int]:
        """Pearson's χ², and the number of bins."""
        differences, variance = self.misfit(vector)
        return float(np.sum(differences**2 / variance)), len(differences)

    def observed(self) -> dict[str, NDArray[np.float64]]:
        return {name: statistic.observed for name, statistic in self.statistics.items()}

    def expected(self, vector: NDArray) -> dict[str, NDArray[np.float32]]:
        return self._expected(self._parameter_set.from_vector(vector))

    def _take(self, statistics: Mapping[str, Statistic]) -> None:
        self.statistics = dict(statistics)
        self._exact = self.statistics  # those that are compared by their own likelihood

    def _expected(self, values: Values) -> dict[str, NDArray[np.float32]]:
        emission = Emission(self.source, values)
        return {name: model.expected(emission) for name, model in self.models.items()}

    def _log_likelihood(self, expected: Mapping[str, NDArray]) -> float:
        return sum(
            statistic.saturated + statistic.log_likelihood(expected[name])
            for name, statistic in self._exact.items()
        )

    def _residuals(self, expected: Mapping[str, NDArray]) -> list[NDArray]:
        return [statistic.residuals(expected[name]) for name, statistic in self._exact.items()]
