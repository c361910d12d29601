"""Priors of single parameters, each with its map to and from the unit interval.

Every method takes a number or an array and returns the same.
"""

import bisect
import math
from dataclasses import dataclass
from functools import cached_property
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

    def pull(self, value: float) -> float:
        """Its square is what the prior adds to χ²."""
        return (value - self.mean) / self.sd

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


@dataclass(frozen=True)
class Latent(Normal):
    """N(0, 1), of one of the many parameters behind a field. They come after all others."""

    mean: float = 0.0
    sd: float = 1.0


@dataclass(frozen=True)
class LogNormal:
    """A normal distribution of log₁₀ x."""

    logarithm: Normal

    def __str__(self) -> str:
        return f"log_normal [{10**self.logarithm.mean:g}, {self.logarithm.sd:g} dex]"

    @property
    def bounds(self) -> tuple[float, float]:
        return 10**self.logarithm.lower, 10**self.logarithm.upper

    def pull(self, value: float) -> float:
        return self.logarithm.pull(math.log10(value))

    def from_unit(self, unit: Numbers) -> Numbers:
        return np.clip(10 ** self.logarithm.from_unit(unit), *self.bounds)

    def to_unit(self, value: Numbers) -> Numbers:
        return self.logarithm.to_unit(np.log10(value))

    def log_density(self, value: Numbers) -> Numbers:
        inside = np.clip(value, *self.bounds)
        of_logarithm = self.logarithm.log_density(np.clip(np.log10(inside), *self.logarithm.bounds))
        return _inside(value, self.bounds, of_logarithm - np.log(inside * math.log(10)))


@dataclass(frozen=True)
class Tabulated:
    """A density that is linear between ascending places, and zero beyond them."""

    places: tuple[float, ...]
    heights: tuple[float, ...]

    def __post_init__(self) -> None:
        if not (len(self.places) > 1 and np.all(np.diff(self.places) > 0)):
            raise InputError("a tabulated prior needs two or more values, which must ascend")
        if not (min(self.heights) >= 0 and 0 < sum(self.heights) < math.inf):
            raise InputError("a tabulated prior's densities must not be negative, nor all zero")

    def __str__(self) -> str:
        return f"tabulated [{self.places[0]:g}, {self.places[-1]:g}]"

    @property
    def bounds(self) -> tuple[float, float]:
        return self.places[0], self.places[-1]

    @cached_property
    def _curve(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The places, the normalised density and the cumulative distribution."""
        places, heights = np.array(self.places), np.array(self.heights)
        below = np.append(0, np.cumsum((heights[1:] + heights[:-1]) / 2 * np.diff(places)))
        return places, heights / below[-1], below / below[-1]

    def pull(self, value: float) -> float:
        places, density, _ = self._curve
        ratio = max(float(np.interp(value, places, density) / density.max()), 1e-30)
        return math.copysign(
            math.sqrt(-2 * math.log(min(ratio, 1))), value - places[density.argmax()]
        )

    def from_unit(self, unit: Numbers) -> Numbers:
        places, density, below = self._curve
        row = np.clip(below.searchsorted(unit, side="right") - 1, 0, len(places) - 2)
        mass, slope = unit - below[row], (np.diff(density) / np.diff(places))[row]
        reached = np.sqrt(np.maximum(density[row] ** 2 + 2 * slope * mass, 0))
        step = 2 * mass / np.maximum(density[row] + reached, 1e-300)
        return np.clip(places[row] + step, places[row], places[row + 1])

    def to_unit(self, value: Numbers) -> Numbers:
        places, density, below = self._curve
        inside = np.clip(value, *self.bounds)
        row = np.minimum(places.searchsorted(inside, side="right") - 1, len(places) - 2)
        mean = (density[row] + np.interp(inside, places, density)) / 2
        return below[row] + mean * (inside - places[row])

    def log_density(self, value: Numbers) -> Numbers:
        with np.errstate(divide="ignore"):
            return np.log(np.interp(value, *self._curve[:2], left=0, right=0))


#: The priors that say where a parameter is likely to be, and so also pull at a best fit.
Peaked: TypeAlias = Normal | LogNormal | Tabulated
Prior: TypeAlias = Uniform | LogUniform | Peaked


def on_own_scale(prior: Prior, values: Numbers) -> Numbers:
    """On which a prior is flat, or was written."""
    if isinstance(prior, LogNormal):
        return np.log10(values)
    return values if isinstance(prior, Peaked) else prior.to_unit(values)


@dataclass(frozen=True)
class FreeParameter:
    """A parameter to infer. The prior, and every result, is in ``unit``."""

    name: str
    prior: Prior
    unit: str = ""


def ordinary(parameters: tuple[FreeParameter, ...]) -> tuple[FreeParameter, ...]:
    """Those that users name, which are all but the latents."""
    count = bisect.bisect(parameters, False, key=lambda each: isinstance(each.prior, Latent))
    return parameters[:count]


def has_latents(parameters: tuple[FreeParameter, ...]) -> bool:
    return bool(parameters) and isinstance(parameters[-1].prior, Latent)


def pulls(parameters: tuple[FreeParameter, ...], vector: np.ndarray) -> np.ndarray:
    """Of each parameter with a `Peaked` prior."""
    pairs = zip((each.prior for each in parameters), vector, strict=True)
    return np.array([prior.pull(x) for prior, x in pairs if isinstance(prior, Peaked)])
