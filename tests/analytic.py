"""Likelihoods whose posteriors are known, for testing the samplers."""

from dataclasses import dataclass

import numpy as np

from rgsbayes.inference.priors import FreeParameter, LogUniform, Uniform


def uniform(count, lower=-10.0, upper=10.0):
    return tuple(FreeParameter(f"x{i}", Uniform(lower, upper)) for i in range(count))


class LeastSquares:
    smooth = True

    def log_likelihood(self, vector):
        return -0.5 * float(np.sum(np.square(self.residuals(vector), dtype=float)))


class Correlated(LeastSquares):
    """A Gaussian with unit-order means, σ = 0.1 and correlations of 0.98^|i - j|, in float32."""

    def __init__(self, count):
        self.parameters = uniform(count)
        self.mean = np.linspace(-3, 3, count)
        lags = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
        self.covariance = 0.01 * 0.98**lags
        self.whitener = np.linalg.inv(np.linalg.cholesky(self.covariance))

    def residuals(self, vector):
        return (self.whitener @ (vector.astype(np.float32) - self.mean)).astype(np.float32)


class Banana(LeastSquares):
    """x0 ~ N(0, 1), x1 - x0²/2 ~ N(0, 0.2), and the others N(0, 1)."""

    def __init__(self, count):
        self.parameters = uniform(count, -20, 20)

    def residuals(self, vector):
        return np.array([vector[0], (vector[1] - vector[0] ** 2 / 2) / 0.2, *vector[2:]])


class Skewed(LeastSquares):
    """Against their priors' limits: exponential, half-normal, and log-normal (σ = 0.7)."""

    parameters = (
        FreeParameter("exponential", Uniform(0, 50)),
        FreeParameter("half_normal", Uniform(0, 50)),
        FreeParameter("log_normal", LogUniform(1e-4, 1e4)),
    )

    def residuals(self, vector):
        return np.array([np.sqrt(2 * vector[0]), vector[1], np.log(vector[2]) / 0.7])


class NarrowLine(LeastSquares):
    """A line of σ = 0.025 Å at 18.97 Å, somewhere in a prior 33 Å wide."""

    parameters = (
        FreeParameter("wavelength", Uniform(5, 38), "Angstrom"),
        FreeParameter("height", Uniform(0, 100)),
        FreeParameter("continuum", LogUniform(0.1, 1000)),
    )
    grid = np.arange(5, 38, 0.02)

    def __init__(self):
        self.observed = np.random.default_rng(1).normal(self.model([18.97, 8, 10]))

    def model(self, vector):
        return vector[2] + vector[1] * np.exp(-0.5 * ((self.grid - vector[0]) / 0.025) ** 2)

    def residuals(self, vector):
        return (self.observed - self.model(vector)).astype(np.float32)


@dataclass
class TwoModes(LeastSquares):
    """Narrow peaks at x0 = ±5; the one at -5 is lower by ``gap`` in ln L."""

    gap: float
    parameters = uniform(2)

    def residuals(self, vector):
        penalty = np.sqrt(2 * self.gap) * (vector[0] < 0)
        return np.array([(abs(vector[0]) - 5) / 0.01, vector[1], penalty])
