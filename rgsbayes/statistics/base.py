"""What every likelihood of binned data offers."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

#: As a share of the mean over the bins.
LEAST_VARIANCE = 1e-3


class PoissonForm(NamedTuple):
    """Data as Poisson counts on a background, whose level is free within each group of bins."""

    counts: NDArray
    background: NDArray  #: at level 1
    group: NDArray[np.intp]
    level_bounds: NDArray  #: [group, end]


class Statistic(ABC):
    """Data in bins, and how they scatter about what a model expects."""

    #: As ``likelihood.statistic`` and the results call it.
    name: ClassVar[str]
    #: What the data are, and the values of ``likelihood.statistic`` that suit them.
    holds: ClassVar[str] = "net counts or fluxes"
    suits: ClassVar[tuple[str, ...]] = ("gaussian", "chi2")
    #: Whether the data are numbers of events.
    is_counts: ClassVar[bool] = False
    #: Whether the data, moved so that their mean is their variance, are like Poisson counts.
    is_skewed: ClassVar[bool] = True
    #: In what way it is not the data's probability, which an evidence needs.
    approximation: ClassVar[str | None] = None

    observed: NDArray[np.float64]
    #: ln L of a perfect fit, in all and bin by bin.
    saturated: float
    saturated_by_bin: NDArray[np.float64]

    @abstractmethod
    def log_likelihood(self, expected: ArrayLike) -> float:
        """Relative to a perfect fit: adding `saturated` normalises it."""

    @abstractmethod
    def residuals(self, expected: ArrayLike) -> NDArray[np.float64]:
        """Their squares sum to −2 `log_likelihood`."""

    @abstractmethod
    def variance(self, expected: ArrayLike) -> NDArray[np.float64]:
        """That of the data, if the model is true."""

    @abstractmethod
    def simulated(self, expected: ArrayLike, generator: np.random.Generator) -> Self:
        """The same statistic of new data, drawn from the model."""

    def mean(self, expected: ArrayLike) -> NDArray[np.float64]:
        """The expected data, with any background that the statistic finds by itself."""
        return np.array(expected, float).ravel()

    def background(self, expected: ArrayLike) -> NDArray[np.float64] | float:
        """Any such background in the bins that users see."""
        return 0.0

    def weights(self, expected: ArrayLike) -> NDArray[np.float64]:
        """1 / `variance`, kept finite where a model predicts nothing."""
        variance = self.variance(expected)
        return 1 / np.maximum(variance, LEAST_VARIANCE * variance.mean() + 1e-300)

    def slope(self, expected: ArrayLike) -> NDArray[np.float64]:
        """The derivative of ln L with respect to each expected value."""
        return (self.observed - self.mean(expected)) * self.weights(expected)

    def noise(self, expected: ArrayLike, generator: np.random.Generator, count: int) -> NDArray:
        """Data less their `mean`, [trial, bin], in ``count`` trials of a true model."""
        variance = self.variance(expected)
        return generator.poisson(variance, (count, len(variance))) - variance

    def beyond_background(self, changes: NDArray, expected: ArrayLike) -> NDArray:
        """Changes [..., bin] of the data, less what a background of its own would take up."""
        return changes

    def count_size(self) -> NDArray[np.float64] | float:
        """What one count is in the data's unit, if they are `is_skewed`."""
        return 1.0

    def of_counts(self, counts: NDArray) -> Self:
        """The same statistic of other numbers of events."""
        raise TypeError(f"{self.holds} are not numbers of events")

    def poisson_form(self) -> PoissonForm | None:
        """For a statistic that allows for a background by itself."""
        return None
