"""Positive amounts whose logarithms are a Gaussian process."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, solve_triangular
from scipy.spatial.distance import cdist

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class LogNormalField:
    """ln amounts = mean + factor @ latents, where the latents are independent and N(0, 1).

    ``factor`` is the covariance's Cholesky factor. Amounts and latents run along the last axis.
    """

    mean: Array
    factor: Array

    @classmethod
    def joined(cls, fields: Sequence["LogNormalField"]) -> "LogNormalField":
        """Independent fields, one after another."""
        means, factors = [np.empty(0)], [np.empty((0, 0))]
        means += [each.mean for each in fields]
        factors += [each.factor for each in fields]
        return cls(np.concatenate(means), block_diag(*factors))

    @property
    def size(self) -> int:
        return len(self.mean)

    def amounts(self, latents: Array) -> Array:
        return np.exp(self.mean + latents @ self.factor.T)

    def latents(self, amounts: Array) -> Array:
        """The reverse of `amounts`."""
        if not self.size:  # which older versions of SciPy refuse
            return amounts
        return solve_triangular(self.factor, (np.log(amounts) - self.mean).T, lower=True).T

    def broadest(self, count: int) -> Array:
        """Orthonormal directions [count, latent] in which the amounts vary most."""
        axes = np.linalg.svd(self.factor)[2][:count]
        return axes * np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])[:, None]


def latent_names(owner: str, count: int) -> list[str]:
    return [f"{owner}.latent[{index}]" for index in range(count)]


def matern(places: Array, length: float) -> Array:
    """Matérn's correlation of order 3/2 between all pairs of places [n, coordinate]."""
    distance = np.sqrt(3) * cdist(places, places) / length
    return (1 + distance) * np.exp(-distance)
