"""The fixed-seed likelihood of all of a run's data."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from rgsbayes.datasets.model import DataModel
from rgsbayes.forward.emission import Emission
from rgsbayes.forward.memory import Memory
from rgsbayes.inference.correction import Correction
from rgsbayes.inference.likelihood import Expansion
from rgsbayes.likelihood.budget.bins import AllBins
from rgsbayes.likelihood.gradient import Parts, Pullback, Slopes, Stages
from rgsbayes.numerics.field import LogNormalField
from rgsbayes.source.components.free_form import free_forms
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values
from rgsbayes.statistics.base import Statistic
from rgsbayes.syntax.constraints import Constraints
from rgsbayes.syntax.parameters import ParameterSet

#: The share of the brightest bin within which a fold may have either sign where there is no light.
_SPECKS = 1e-4


class JointLikelihood:
    """A deterministic function of the parameters, since its models' photons are fixed."""

    #: Whether this is a two-sample statistic, which is no likelihood without its `correction`.
    needs_correction = False
    #: Whether the terms of the error budget are integrated out.
    is_marginal = False
    correction: Correction | None = None

    def __init__(
        self,
        source: SourceModel,
        parameters: ParameterSet,
        models: Mapping[str, DataModel],
        constraints: Constraints | None = None,
    ) -> None:
        self.constraints = constraints or Constraints()
        self.source, self.parameter_set, self.parameters = source, parameters, parameters.free
        self.models, self._memory = dict(models), Memory()
        self.smooth = all(model.smooth for model in models.values())
        lowest = {name: lower for name, (lower, _) in parameters.bounds.items()}
        self._may_be_negative = self.smooth and any(
            each.deficit(lowest) for each in source.components
        )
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

    def on_tallies_of(self, other: "JointLikelihood") -> "JointLikelihood":
        """Another likelihood of the same data, with this one's correction or terms."""
        return other.with_correction(self.correction)

    def level_error(self, other: "JointLikelihood", vector: NDArray) -> float:
        """The error of ln L itself, and so of ln Z, given a likelihood with other tallies.

        Their one difference may be small by chance. A change of the model by δ also moves ln L by
        Σ δ (data − model) / variance, whose spread is known, and so sets a least value.
        """
        mine, theirs = self.expected(vector), other.expected(vector)
        spread_squared = sum(
            (theirs[name] - mine[name]) ** 2 @ statistic.weights(mine[name])
            for name, statistic in self.statistics.items()
        )
        difference = other.log_likelihood(vector) - self.log_likelihood(vector)
        return float(np.sqrt(max(spread_squared, difference**2) / 2))

    def approximations(self) -> list[str]:
        """Where this is not the data's exact probability."""
        return [
            f"{name}: {statistic.approximation}, so small Bayes factors are only a guide."
            for name, statistic in self.statistics.items()
            if statistic.approximation
        ]

    def log_likelihood(self, vector: NDArray) -> float:
        """−∞ beyond any of the `walls`."""
        values = self.parameter_set.from_vector(vector)
        if self.has_walls and np.any(self._walls(values) > 0):
            return -np.inf
        return self.at(values)

    @property
    def has_walls(self) -> bool:
        return bool(self.constraints) or self._may_be_negative

    def walls(self, vector: NDArray) -> NDArray[np.float64]:
        """Smooth functions of order 1: for each constraint, and for the sign of the light."""
        return self._walls(self.parameter_set.from_vector(vector))

    def at(self, values: Values) -> float:
        """ln L, normalised, for a value of every parameter."""
        return self._reported(self._log_likelihood(self._expected(values)), values)

    def residuals(self, vector: NDArray) -> NDArray[np.float64]:
        return np.concatenate(self._residuals(self.expected(vector)))

    def gradient(self, vector: NDArray, steps: NDArray) -> tuple[float, NDArray[np.float64]]:
        """ln L without the walls, and its gradient, for a model with free-form gas.

        The model's derivatives by the ordinary parameters are differences over their ``steps``.
        """
        values = self.parameter_set.from_vector(vector)
        slopes = self._slopes(values)
        pullback = Pullback(self.models, self._stages, Emission(self.source, slopes.seen), slopes)
        by_ordinary, before = np.zeros(len(steps)), self._as_folded(values)[1]
        for index in np.flatnonzero(steps):
            further = vector.copy()
            further[index] += steps[index]
            there, along = self._as_folded(self.parameter_set.from_vector(further))
            moved = {name: value for name, value in there.items() if value != slopes.seen[name]}
            change = pullback.change(moved, self.nominal) + slopes.by_along @ (along - before)
            by_ordinary[index] = change / steps[index]
        return slopes.height, np.append(by_ordinary, pullback.by_latents)

    @property
    def is_expandable(self) -> bool:
        return self.smooth and not self.needs_correction

    @cached_property
    def _stages(self) -> Stages:
        return Stages(self.source, self.models)

    @cached_property
    def field(self) -> LogNormalField:
        return LogNormalField.joined([each.prior for each in free_forms(self.source.components)])

    def reported(self, vector: NDArray) -> NDArray[np.float64]:
        values = self.parameter_set.from_vector(vector)
        weights = (
            [each.weights for each in gas.sums(values)]
            for gas in free_forms(self.source.components)
        )
        return block_diag(np.empty((0, 0)), *weights)

    def prediction(self, vector: NDArray, terms: NDArray) -> NDArray:
        return self.bins.joined(self.expected(vector))

    def expansion(self, vectors: NDArray) -> Expansion:
        centre = np.mean([self.prediction(each, np.empty(0)) for each in vectors], 0, float)
        weights = self.bins.weights(centre)

        def weighted(changes: NDArray) -> NDArray:
            return self.bins.beyond_background(changes, centre) * weights

        return Expansion(centre, self.bins.slope(centre), weighted, np.empty(0))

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
        return self._expected(self.parameter_set.from_vector(vector))

    def nominal(self, values: Values) -> Parts:
        """As the models give them, without any terms of the error budget."""
        emission = Emission(self.source, values, self._memory)
        sources = {name: model.source(emission) for name, model in self.models.items()}
        backgrounds = {
            name: np.zeros_like(sources[name]) + model.background(values)
            for name, model in self.models.items()
        }
        return sources, backgrounds

    def parts(self, values: Values) -> Parts:
        """Those that add up to what is `expected`."""
        return self.nominal(values)

    def term_chi2(self, vector: NDArray) -> float:
        """What the terms of the error budget add to χ² through their priors."""
        return 0.0

    def _walls(self, values: Values) -> NDArray[np.float64]:
        walls = self.constraints.excesses(values)
        return np.append(walls, self._share_taken(values) - 1) if self._may_be_negative else walls

    def _as_folded(self, values: Values) -> tuple[Values, NDArray]:
        """The values that the models get, and how many σ of each exact term those hold."""
        return values, np.zeros(0)

    def _slopes(self, values: Values) -> Slopes:
        sources, backgrounds = parts = self.nominal(values)
        expected = {name: sources[name] + backgrounds[name] for name in sources}
        slopes = {name: each.slope(expected[name]) for name, each in self.statistics.items()}
        height = self._reported(self._log_likelihood(expected), values)
        return Slopes(height, values, parts, (slopes, slopes))

    def _share_taken(self, values: Values) -> float:
        """The most that lines of negative flux take of the other light, in any bin."""
        lines = [each for each in self.source.components if each.deficit(values)]
        if not lines:
            return 0.0
        whole = Emission(self.source, values, self._memory)
        alone, most = Emission(self.source.of(lines), values), 0.0
        for model in self.models.values():
            taken = -model.fold(alone).astype(float)
            light = np.maximum(model.fold(whole) + taken, 0)
            most = max(most, np.max(taken / (light + _SPECKS * light.max() + 1e-300)))
        return min(most, 1e3)

    def _reported(self, height: float, values: Values) -> float:
        """A NaN is a fault of the model, and must not pass for a poor fit."""
        if np.isnan(height):
            sources = self.nominal(values)[0]
            names = [name for name, each in sources.items() if np.isnan(each).any()]
            place = ", ".join(f"{each.name} = {values[each.name]:.6g}" for each in self.parameters)
            raise FloatingPointError(
                f"the model of {', '.join(names or sources)} is not a number "
                f"at {place or 'its fixed values'}"
            )
        return height

    def _take(self, statistics: Mapping[str, Statistic]) -> None:
        self.statistics, self.bins = dict(statistics), AllBins(statistics)
        self._exact = self.statistics  # those that are compared by their own likelihood

    def _expected(self, values: Values) -> dict[str, NDArray[np.float32]]:
        emission = Emission(self.source, values, self._memory)
        return {name: model.expected(emission) for name, model in self.models.items()}

    def _log_likelihood(self, expected: Mapping[str, NDArray]) -> float:
        return sum(
            statistic.saturated + statistic.log_likelihood(expected[name])
            for name, statistic in self._exact.items()
        )

    def _residuals(self, expected: Mapping[str, NDArray]) -> list[NDArray]:
        return [statistic.residuals(expected[name]) for name, statistic in self._exact.items()]
