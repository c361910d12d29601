"""All that optimisers and samplers know of a problem."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from rgsbayes.inference.priors import FreeParameter
from rgsbayes.numerics.field import LogNormalField


class Likelihood(Protocol):
    """A deterministic, picklable likelihood. Vectors follow the order of ``parameters``."""

    @property
    def parameters(self) -> tuple[FreeParameter, ...]: ...

    @property
    def smooth(self) -> bool:
        """Whether differences give derivatives."""

    def log_likelihood(self, vector: np.ndarray) -> float:
        """ln L up to a constant. It may be -inf, and may carry rounding noise of about 1e-3."""
        ...

    def residuals(self, vector: np.ndarray) -> np.ndarray:
        """Finite, signed residuals whose squares sum to -2 ln L plus a constant."""
        ...


class Expansion(NamedTuple):
    """If the prediction is ``centre`` + d, ln L changes by about d · (slope − weighted(d) / 2)."""

    centre: np.ndarray
    slope: np.ndarray
    #: Acts on changes [n, bin].
    weighted: Callable[[np.ndarray], np.ndarray]
    #: The values at which `Expandable.prediction` must hold any terms of the error budget.
    terms: np.ndarray


class Expandable(Likelihood, Protocol):
    """A smooth likelihood of bins, whose prediction is linear in the amounts of a field."""

    @property
    def field(self) -> LogNormalField:
        """Its latents end the vector. There may be none."""

    def reported(self, vector: np.ndarray) -> np.ndarray:
        """The weights [sum, amount] of the sums that a result will quote, near these values."""

    def prediction(self, vector: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """In all bins."""

    def expansion(self, vectors: np.ndarray) -> Expansion:
        """About the mean of these vectors' predictions."""

    def gradient(self, vector: np.ndarray, steps: np.ndarray) -> tuple[float, np.ndarray]:
        """ln L without any walls, and its gradient, given steps for the ordinary parameters."""


def is_expandable(likelihood: Likelihood) -> bool:
    """Whether it is `Expandable`, which a likelihood says for itself."""
    return getattr(likelihood, "is_expandable", False)


def walls_of(likelihood: Likelihood, vector: np.ndarray) -> np.ndarray:
    """A likelihood may also have ``walls``: smooth functions of order 1.

    Where one is above 0, the likelihood is zero. Its residuals know nothing of them.
    """
    walls = getattr(likelihood, "walls", None)
    return walls(vector) if walls else np.empty(0)
