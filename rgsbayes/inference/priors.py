"""Priors of single parameters, each with its map to and from the unit interval.

Every method takes a number or an array and returns the same.
"""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from rgsbayes.errors import InputError

#: A number or an array. NumPy's annotations cannot say that a function returns the same.
Numbers: TypeAlias = Any


def _check_limits(lower: float, upper: float) -> None:
    if not (math.isfinite(lower) and math.isfinite(upper)):
        raise InputError(f"a prior's limits must be finite, not {lower:g} and {upper:g}")
    if not lower < upper:
        raise InputError(f"a prior's lower limit, {lower:g}, must be below its upper, {upper:g}")


def _inside(value: ArrayLike, bounds: tuple[float, float], log_density: ArrayLike) -> Numbers:
    value = np.asarray(value)
    return np.where((value >= bounds[0]) & (value <= bounds[1]), log_density, -np.inf)[()]


@dataclass(frozen=True)
class Uniform:
    """Constant density between two limits."""

    lower: float
    upper: float

    def __post_init__(self) -> None:
        _check_limits(self.lower, self.upper)

    def __str__(self) -> str:
        return f"uniform [{self.lower:g}, {self.upper:g}]"

    @property
    def bounds(self) -> tuple[float, float]:
        return self.lower, self.upper

    def from_unit(self, unit: Numbers) -> Numbers:
        """The quantile function. Rounding never takes the result out of bounds."""
        return np.minimum(self.lower + (self.upper - self.lower) * unit, self.upper)

    def to_unit(self, value: Numbers) -> Numbers:
        """The cumulative distribution."""
        return (value - self.lower) / (self.upper - self.lower)

    def log_density(self, value: Numbers) -> Numbers:
        return _inside(value, self.bounds, -math.log(self.upper - self.lower))


@dataclass(frozen=True)
class LogUniform:
    """Density proportional to 1/x between two positive limits."""

    lower: float
    upper: float

    def __post_init__(self) -> None:
        _check_limits(self.lower, self.upper)
        if self.lower <= 0:
            raise InputError(f"a log-uniform prior needs positive limits, not {self.lower:g}")

    def __str__(self) -> str:
        return f"log_uniform [{self.lower:g}, {self.upper:g}]"

    @property
    def bounds(self) -> tuple[float, float]:
        return self.lower, self.upper

    @property
    def _log_ratio(self) -> float:
        return math.log(self.upper / self.lower)

    def from_unit(self, unit: Numbers) -> Numbers:
        """The quantile function. Rounding never takes the result out of bounds."""
        return np.minimum(self.lower * np.exp(self._log_ratio * unit), self.upper)

    def to_unit(self, value: Numbers) -> Numbers:
        """The cumulative distribution."""
        return np.log(value / self.lower) / self._log_ratio

    def log_density(self, value: Numbers) -> Numbers:
        return _inside(value, self.bounds, -np.log(np.maximum(value, self.lower) * self._log_ratio))


@dataclass(frozen=True)
class Normal:
    """A normal distribution, truncated to the parameter's physical range and renormalised."""

    mean: float
    sd: float
    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        if not (math.isfinite(self.mean) and 0 < self.sd < math.inf):
            raise InputError(
                "a normal prior needs a finite mean and a positive, finite standard deviation, "
                f"not {self.mean:g} and {self.sd:g}"
            )
        if not self._kept > 1e-6:
            raise InputError(
                f"a normal prior of {self.mean:g} ± {self.sd:g} lies outside "
                f"the allowed range, {self.lower:g} to {self.upper:g}"
            )

    def __str__(self) -> str:
        return f"normal [{self.mean:g}, {self.sd:g}]"

    @property
    def bounds(self) -> tuple[float, float]:
        return self.lower, self.upper

    @property
    def _cut_below(self) -> float:
        return float(ndtr((self.lower - self.mean) / self.sd))

    @property
    def _kept(self) -> float:
        return float(ndtr((self.upper - self.mean) / self.sd)) - self._cut_below

    def from_unit(self, unit: Numbers) -> Numbers:
        """The quantile function. It stays finite: the tails end 8 σ from the mean."""
        score = np.clip(ndtri(self._cut_below + self._kept * unit), -8.0, 8.0)
        return np.clip(self.mean + self.sd * score, self.lower, self.upper)

    def to_unit(self, value: Numbers) -> Numbers:
        """The cumulative distribution."""
        return (ndtr((value - self.mean) / self.sd) - self._cut_below) / self._kept

    def log_density(self, value: Numbers) -> Numbers:
        normalisation = math.log(math.sqrt(2 * math.pi) * self.sd * self._kept)
        score = (value - self.mean) / self.sd
        return _inside(value, self.bounds, -0.5 * score**2 - normalisation)


Prior: TypeAlias = Uniform | LogUniform | Normal


@dataclass(frozen=True)
class FreeParameter:
    """A parameter to infer. The prior, and every result, is in ``unit``."""

    name: str
    prior: Prior
    unit: str = ""


def pulls(parameters: tuple[FreeParameter, ...], vector: np.ndarray) -> np.ndarray:
    """(value − mean) / sd of each parameter with a normal prior."""
    pairs = zip((each.prior for each in parameters), vector, strict=True)
    return np.array(
        [(x - prior.mean) / prior.sd for prior, x in pairs if isinstance(prior, Normal)]
    )
