"""Sobol points as whole numbers, which a random digital shift turns into uniform ones."""

import numpy as np
from numpy import float32
from numpy.typing import NDArray
from scipy.stats import qmc

from rgsbayes.numerics.compiled import compiled, inlined

SOBOL_BITS = 24


def sobol_digits(dimensions: int, count: int, generator: np.random.Generator) -> NDArray[np.int32]:
    """A scrambled Sobol sequence [dimension, point], as whole numbers for `to_uniform`."""
    engine = qmc.Sobol(dimensions, rng=generator)
    points = engine.random(1 << (count - 1).bit_length())[:count]
    return np.ascontiguousarray((points * 2**SOBOL_BITS).astype(np.int32).T)


def to_uniform(digits: NDArray[np.int32], generator: np.random.Generator) -> NDArray[float32]:
    """Uniform numbers from Sobol digits, with a random digital shift that keeps their evenness."""
    shift = generator.integers(2**SOBOL_BITS, size=(len(digits), 1), dtype=np.int32)
    return _shifted(np.ascontiguousarray(digits), shift.ravel())


@inlined
def shifted_digits(digits: int, shift: int) -> float32:
    """One uniform number."""
    return float32(np.int32(digits ^ shift)) * float32(2.0**-SOBOL_BITS)


@compiled
def _shifted(digits: NDArray, shifts: NDArray) -> NDArray:
    uniforms = np.empty(digits.shape, float32)
    for row, shift in enumerate(shifts):
        for i in range(digits.shape[1]):
            uniforms[row, i] = shifted_digits(digits[row, i], shift)
    return uniforms
