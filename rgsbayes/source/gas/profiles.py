"""Radial profiles of a cluster's gas. A new profile is one more class that fits `Profile`."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from rgsbayes.errors import InputError
from rgsbayes.source.parameter import (
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    Limits,
    Parameter,
    Radius,
    Range,
    Values,
)

Array = NDArray[np.float64]

# The emission of a cusp n² ∝ r⁻³ is infinite, and near that it cannot be integrated.
_DENSITY_SLOPE = Range(-1.2, math.inf, "be -1.2 or more, unless there is a core_radius")
_CUSP = Range(-math.inf, 2.4, "be 2.4 or less")


class Profile(Protocol):
    """A function of the three-dimensional radius, in the source's unit for its quantity."""

    @property
    def limits(self) -> Limits:
        """Its parameters. If their ranges do not keep it physical, it calls `checked`."""

    def __call__(self, values: Values, radius_arcmin: Array, kpc_per_arcmin: float) -> Array: ...


def checked(name: str, allowed: Range, levels: Array, radius_arcmin: Array) -> Array:
    """A profile's levels, which are refused if any lies outside the range."""
    for at in (levels.argmin(), levels.argmax()):
        if levels[at] not in allowed:
            raise InputError(
                f"{name} is {levels[at]:.4g} at a radius of {radius_arcmin[at]:.3g} arcmin, "
                f"but it must {allowed.requirement}"
            )
    return levels


@dataclass(frozen=True)
class Constant:
    """The same level at every radius."""

    level: Parameter
    allowed: Range

    @property
    def limits(self) -> Limits:
        return ((self.level, self.allowed),)

    def __call__(self, values: Values, radius_arcmin: Array, kpc_per_arcmin: float) -> Array:
        return np.full_like(radius_arcmin, self.level(values))


@dataclass(frozen=True)
class Transition:
    """central + (outer − central) x / (1 + x), with x = (r / radius)^slope."""

    central: Parameter
    outer: Parameter
    radius: Radius
    slope: Parameter
    allowed: Range

    @property
    def limits(self) -> Limits:
        return (
            (self.central, self.allowed),
            (self.outer, self.allowed),
            (self.radius, POSITIVE),
            (self.slope, FINITE),
        )

    def __call__(self, values: Values, radius_arcmin: Array, kpc_per_arcmin: float) -> Array:
        scaled = radius_arcmin / self.radius.arcmin(values, kpc_per_arcmin)
        outer_share = expit(self.slope(values) * np.log(scaled))  # x / (1 + x), without overflow
        central = self.central(values)
        return central + (self.outer(values) - central) * outer_share


@dataclass(frozen=True)
class RadialPowerLaw:
    """level ((r² + core_radius²) / (radius² + core_radius²))^(slope / 2)."""

    level: Parameter
    radius: Radius
    slope: Parameter
    core_radius: Radius | None
    allowed: Range
    is_density: bool = False

    @property
    def limits(self) -> Limits:
        always = ((self.level, self.allowed), (self.radius, POSITIVE))
        if self.core_radius is None:
            return (*always, (self.slope, _DENSITY_SLOPE if self.is_density else FINITE))
        return (*always, (self.slope, FINITE), (self.core_radius, POSITIVE))

    def __call__(self, values: Values, radius_arcmin: Array, kpc_per_arcmin: float) -> Array:
        core = self.core_radius.arcmin(values, kpc_per_arcmin) if self.core_radius else 0.0
        pivot = math.hypot(self.radius.arcmin(values, kpc_per_arcmin), core)
        levels = self.level(values) * (np.hypot(radius_arcmin, core) / pivot) ** self.slope(values)
        return checked(f"the power law of {self.level.name}", self.allowed, levels, radius_arcmin)


@dataclass(frozen=True)
class Piecewise:
    """Levels at ascending radii, joined linearly in log r, and flat beyond the outermost two."""

    radii: tuple[Radius, ...]
    levels: tuple[Parameter, ...]
    allowed: Range

    @property
    def limits(self) -> Limits:
        radii = ((radius, POSITIVE) for radius in self.radii)
        return (*radii, *((level, self.allowed) for level in self.levels))

    def __call__(self, values: Values, radius_arcmin: Array, kpc_per_arcmin: float) -> Array:
        nodes = np.log([radius.arcmin(values, kpc_per_arcmin) for radius in self.radii])
        for inner in np.flatnonzero(np.diff(nodes) <= 0):
            raise InputError(
                f"{self.radii[inner + 1].name} must be larger than {self.radii[inner].name}"
            )
        return np.interp(np.log(radius_arcmin), nodes, [level(values) for level in self.levels])


@dataclass(frozen=True)
class Tabulated:
    """`scale` times a file's levels. Inside its first radius the profile is flat.

    Positive levels are joined by power laws, and others linearly in log r.
    """

    file: str
    radii: tuple[float, ...]
    angular: bool
    """Whether the radii are in arcmin, and not kpc."""
    levels: tuple[float, ...]
    scale: Parameter
    allowed: Range

    @property
    def limits(self) -> Limits:
        return ((self.scale, NOT_NEGATIVE),)

    def __call__(self, values: Values, radius_arcmin: Array, kpc_per_arcmin: float) -> Array:
        radius = radius_arcmin if self.angular else radius_arcmin * kpc_per_arcmin
        if radius.max() > self.radii[-1] * (1 + 1e-9):
            unit = "arcmin" if self.angular else "kpc"
            raise InputError(
                f"{self.file} ends at {self.radii[-1]:g} {unit}, but the cluster's extent reaches "
                f"{radius.max():.4g} {unit}"
            )
        if min(self.levels) > 0:
            levels = np.exp(np.interp(np.log(radius), np.log(self.radii), np.log(self.levels)))
        else:
            levels = np.interp(np.log(radius), np.log(self.radii), self.levels)
        name = f"{self.scale.name} times {self.file}"
        return checked(name, self.allowed, self.scale(values) * levels, radius_arcmin)


@dataclass(frozen=True)
class BetaDensity:
    """n_e = n0 (1 + (r / core_radius)²)^(−3 beta / 2) (Cavaliere & Fusco-Femiano 1976)."""

    n0: Parameter
    core_radius: Radius
    beta: Parameter

    @property
    def limits(self) -> Limits:
        return ((self.n0, NOT_NEGATIVE), (self.core_radius, POSITIVE), (self.beta, NOT_NEGATIVE))

    def __call__(self, values: Values, radius_arcmin: Array, kpc_per_arcmin: float) -> Array:
        scaled = radius_arcmin / self.core_radius.arcmin(values, kpc_per_arcmin)
        return self.n0(values) * (1 + scaled * scaled) ** (-1.5 * self.beta(values))


@dataclass(frozen=True)
class SummedSquares:
    """Two densities whose emission adds: n_e² = first² + second²."""

    first: Profile
    second: Profile

    @property
    def limits(self) -> Limits:
        return self.first.limits + self.second.limits

    def __call__(self, values: Values, radius_arcmin: Array, kpc_per_arcmin: float) -> Array:
        where = (values, radius_arcmin, kpc_per_arcmin)
        return np.hypot(self.first(*where), self.second(*where))


@dataclass(frozen=True)
class VikhlininDensity:
    """A β model with a cusp and an outer steepening (Vikhlinin et al. 2006, ApJ 640, 691).

    n_e² = n0² x^(−alpha) (1 + x²)^(alpha/2 − 3 beta) (1 + (r / outer_radius)^gamma)^(−epsilon /
    gamma), with x = r / core_radius.
    """

    core: BetaDensity
    alpha: Parameter
    outer_radius: Radius
    epsilon: Parameter
    gamma: Parameter

    @property
    def limits(self) -> Limits:
        return (
            *self.core.limits,
            (self.alpha, _CUSP),
            (self.outer_radius, POSITIVE),
            (self.epsilon, NOT_NEGATIVE),
            (self.gamma, POSITIVE),
        )

    def __call__(self, values: Values, radius_arcmin: Array, kpc_per_arcmin: float) -> Array:
        inner = radius_arcmin / self.core.core_radius.arcmin(values, kpc_per_arcmin)
        outer = radius_arcmin / self.outer_radius.arcmin(values, kpc_per_arcmin)
        cusp = (1 + inner**-2) ** (self.alpha(values) / 4)
        steepening = _bend(outer, self.gamma(values), self.epsilon(values) / 2)
        return self.core(values, radius_arcmin, kpc_per_arcmin) * cusp * steepening


@dataclass(frozen=True)
class VikhlininTemperature:
    """A cool core times a broken power law (Vikhlinin et al. 2006, ApJ 640, 691).

    kT = core(r) y^(−a) (1 + y^b)^(−c / b), with y = r / outer_radius.
    """

    core: Transition
    outer_radius: Radius
    a: Parameter
    b: Parameter
    c: Parameter

    @property
    def limits(self) -> Limits:
        own = ((self.outer_radius, POSITIVE), (self.a, FINITE), (self.b, POSITIVE))
        return (*self.core.limits, *own, (self.c, FINITE))

    def __call__(self, values: Values, radius_arcmin: Array, kpc_per_arcmin: float) -> Array:
        scaled = radius_arcmin / self.outer_radius.arcmin(values, kpc_per_arcmin)
        decline = scaled ** -self.a(values) * _bend(scaled, self.b(values), self.c(values))
        kt_kev = self.core(values, radius_arcmin, kpc_per_arcmin) * decline
        name = f"the temperature profile of {self.core.outer.name}"
        return checked(name, self.core.allowed, kt_kev, radius_arcmin)


def _bend(scaled: Array, sharpness: float, steepening: float) -> Array:
    """(1 + scaled^sharpness)^(−steepening / sharpness), without overflow."""
    return np.exp(-steepening / sharpness * np.logaddexp(0, sharpness * np.log(scaled)))
