"""All that optimisers and samplers know of a problem."""

from typing import Protocol

import numpy as np

from rgsbayes.inference.priors import FreeParameter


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


def walls_of(likelihood: Likelihood, vector: np.ndarray) -> np.ndarray:
    """A likelihood may also have ``walls``: smooth functions of order 1.

    Where one is above 0, the likelihood is zero. Its residuals know nothing of them.
    """
    walls = getattr(likelihood, "walls", None)
    return walls(vector) if walls else np.empty(0)
