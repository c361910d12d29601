"""Distributions of emission measure over temperature, as weights on the APEC table's rows.

The table is linear between its rows, so a row's weight is the integral of a hat function over
the distribution. That is done in closed form, which keeps it smooth in every parameter.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel, ndtr

from rgsbayes.errors import InputError
from rgsbayes.source.atomic.apec import ApecTable
from rgsbayes.source.parameter import Limits, Parameter, Range, Values

Array = NDArray[np.float64]

WIDTH_RANGE = Range(0.0, 0.4, "be above 0 and at most 0.4 dex", includes_lower=False)
RATIO_RANGE = Range(0.004, 0.999, "lie between 0.004 and 0.999")
SLOPE_RANGE = Range(-20.0, 20.0, "lie between -20 and 20")
_REACH_SD = 3.0


class Distribution(Protocol):
    """Emission measure against x, the temperature divided by the gas's nominal one."""

    @property
    def limits(self) -> Limits: ...

    def support(self, values: Values) -> tuple[float, float]:
        """The least and the greatest x."""

    def moment(self, values: Values, power: int, ratio: Array) -> Array:
        """∫ x^power dEM from the least x up to `ratio`, with any normalisation."""


@dataclass(frozen=True)
class LogNormal:
    """A Gaussian in log₁₀ T with the standard deviation `width`, cut at three of them."""

    width: Parameter

    @property
    def limits(self) -> Limits:
        return ((self.width, WIDTH_RANGE),)

    def support(self, values: Values) -> tuple[float, float]:
        factor = 10 ** (_REACH_SD * self.width(values))
        return 1 / factor, factor

    def moment(self, values: Values, power: int, ratio: Array) -> Array:
        sd = self.width(values) * math.log(10)
        shift = power * sd
        return math.exp(shift**2 / 2) * (
            ndtr(np.log(ratio) / sd - shift) - ndtr(-_REACH_SD - shift)
        )


@dataclass(frozen=True)
class PowerLawDistribution:
    """dEM/dT ∝ T^slope, from `lowest_ratio` times the nominal temperature up to that."""

    slope: Parameter
    lowest_ratio: Parameter

    @property
    def limits(self) -> Limits:
        return ((self.slope, SLOPE_RANGE), (self.lowest_ratio, RATIO_RANGE))

    def support(self, values: Values) -> tuple[float, float]:
        return self.lowest_ratio(values), 1.0

    def moment(self, values: Values, power: int, ratio: Array) -> Array:
        lowest, exponent = self.lowest_ratio(values), self.slope(values) + power + 1
        span = np.log(ratio / lowest)
        return lowest**exponent * span * exprel(exponent * span)


def row_shares(
    table: ApecTable, distribution: Distribution | None, values: Values, kt_kev: Array
) -> tuple[slice, Array]:
    """The rows in use, and the share [row, n] of the gas about `kt_kev[n]` that each takes."""
    if distribution is None:
        return table.interpolation(kt_kev)
    lower, upper = distribution.support(values)
    rows = rows_between(table, lower * kt_kev.min(), upper * kt_kev.max(), distribution.limits)
    nodes_kev = table.temperatures_kev[rows, None]
    ratio = np.clip(nodes_kev / kt_kev, lower, upper)
    below, mean_below = (distribution.moment(values, power, ratio) for power in (0, 1))
    return rows, _hat_integrals(nodes_kev, below, mean_below * kt_kev) / below[-1]


def row_spans_kev(table: ApecTable, rows: slice, lower_kev: Array, upper_kev: Array) -> Array:
    """The part [row, n] of each range of temperatures that each row stands for."""
    nodes_kev = table.temperatures_kev[rows, None]
    reached_kev = np.clip(nodes_kev, lower_kev, upper_kev)
    return _hat_integrals(nodes_kev, reached_kev - lower_kev, (reached_kev**2 - lower_kev**2) / 2)


def rows_between(table: ApecTable, lower_kev: float, upper_kev: float, blamed: Limits) -> slice:
    """The rows that enclose these temperatures, which the `blamed` parameters have led to."""
    allowed = table.temperature_range
    for kt_kev in (lower_kev, upper_kev):
        if kt_kev not in allowed:
            names = ", ".join(parameter.name for parameter, _ in blamed)
            raise InputError(
                f"with {names} there is gas at {kt_kev:.3g} keV, but it must {allowed.requirement}"
            )
    return table.interpolation(np.array([lower_kev, upper_kev]))[0]


def _hat_integrals(nodes_kev: Array, below: Array, first_moment_below: Array) -> Array:
    between = np.diff(below, axis=0)
    upwards = np.diff(first_moment_below, axis=0) - nodes_kev[:-1] * between
    upwards /= np.diff(nodes_kev, axis=0)
    weights = np.zeros_like(below)
    weights[:-1] = between - upwards
    weights[1:] += upwards
    return np.maximum(weights, 0)  # only rounding makes one negative
