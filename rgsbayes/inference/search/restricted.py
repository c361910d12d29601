"""A likelihood of fewer parameters than another."""

from abc import ABC, abstractmethod

import numpy as np

from rgsbayes.inference.likelihood import Likelihood, walls_of
from rgsbayes.inference.priors import FreeParameter


class Restricted(ABC):
    def __init__(self, whole: Likelihood, parameters: tuple[FreeParameter, ...]) -> None:
        self._whole, self.parameters, self.smooth = whole, parameters, whole.smooth

    @abstractmethod
    def lifted(self, vector: np.ndarray) -> np.ndarray:
        """The whole likelihood's values, from these."""

    def log_likelihood(self, vector: np.ndarray) -> float:
        return self._whole.log_likelihood(self.lifted(vector))

    def residuals(self, vector: np.ndarray) -> np.ndarray:
        return self._whole.residuals(self.lifted(vector))

    def walls(self, vector: np.ndarray) -> np.ndarray:
        return walls_of(self._whole, self.lifted(vector))
