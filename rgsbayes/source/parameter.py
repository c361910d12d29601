"""How a source refers to its parameters, and the values that they may take."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from rgsbayes.errors import InputError
from rgsbayes.numerics.random import generator

_MOST_CORNER_PARAMETERS = 10

Values = Mapping[str, float]
"""Every parameter by its full name, in the unit that the user wrote it in."""

Bounds = Mapping[str, tuple[float, float]]
"""The least and greatest value of every parameter; they are equal for a fixed one."""


@dataclass(frozen=True)
class Parameter:
    """A named number. `scale` converts the user's unit to the source's own."""

    name: str
    scale: float = 1.0

    def __call__(self, values: Values) -> float:
        return values[self.name] * self.scale

    def ends(self, bounds: Bounds) -> tuple[float, float]:
        """Its least and greatest value, in the source's own unit."""
        lower, upper = bounds[self.name]
        return lower * self.scale, upper * self.scale


@dataclass(frozen=True)
class Radius(Parameter):
    """A radius. `scale` converts it to arcmin if it is `angular`, and otherwise to kpc."""

    angular: bool = False

    def arcmin(self, values: Values, kpc_per_arcmin: float) -> float:
        """The radius as an angle on the sky."""
        return self(values) if self.angular else self(values) / kpc_per_arcmin


@dataclass(frozen=True)
class Range:
    """The finite values that make sense for a quantity, in the source's own unit."""

    lower: float
    upper: float
    requirement: str
    """Completes "it must ..." in a message."""
    includes_lower: bool = True

    def __contains__(self, value: float) -> bool:
        above = value >= self.lower if self.includes_lower else value > self.lower
        return above and value <= self.upper and math.isfinite(value)


FINITE = Range(-math.inf, math.inf, "be finite")
NOT_NEGATIVE = Range(0.0, math.inf, "be finite and not negative")
POSITIVE = Range(0.0, math.inf, "be finite and positive", includes_lower=False)

Limits = tuple[tuple[Parameter, Range], ...]
"""Each parameter of some part of a model, with its allowed range."""


def limits_of(ranges: Iterable[tuple[Parameter | float | None, Range]]) -> Limits:
    """Without what is absent, or a plain number."""
    return tuple((each, allowed) for each, allowed in ranges if isinstance(each, Parameter))


def check_values(limits: Iterable[tuple[Parameter, Range]], values: Values) -> None:
    """Refuse a value outside its range."""
    for parameter, allowed in limits:
        value = values[parameter.name] * parameter.scale
        if not allowed.lower < value < allowed.upper and value not in allowed:  # quickest first
            value = values[parameter.name]
            raise InputError(f"{parameter.name} is {value:g}, but it must {allowed.requirement}")


def check_bounds(limits: Iterable[tuple[Parameter, Range]], bounds: Bounds) -> None:
    """Refuse bounds that reach outside a range.

    An infinite bound, such as a normal prior's, is never attained, so an unlimited side of a
    range admits it.
    """
    for parameter, allowed in limits:
        lower, upper = bounds[parameter.name]
        if lower == upper:
            check_values([(parameter, allowed)], {parameter.name: lower})
            continue
        for bound, end in ((lower, allowed.lower), (upper, allowed.upper)):
            unlimited = math.isinf(bound) and bound == end
            if not unlimited and bound * parameter.scale not in allowed:
                raise InputError(
                    f"the prior of {parameter.name} reaches {bound:g}, "
                    f"but the parameter must {allowed.requirement}"
                )


def check_corners(limits: Limits, bounds: Bounds, evaluate: Callable[[Values], object]) -> None:
    """Call `evaluate` at the corners of these parameters' priors, with the others midway.

    A function that is monotonic in each parameter has its extremes there. If there are very many
    corners, a fixed sample of them is tried.
    """
    check_bounds(limits, bounds)
    middle = {name: (lower + upper) / 2 for name, (lower, upper) in bounds.items()}
    free = list(dict.fromkeys(p.name for p, _ in limits if bounds[p.name][0] < bounds[p.name][1]))
    corners: Iterable = itertools.product((0, 1), repeat=len(free))
    if len(free) > _MOST_CORNER_PARAMETERS:
        corners = generator("corners").integers(2, size=(2**_MOST_CORNER_PARAMETERS, len(free)))
    for sides in corners:
        corner = {name: bounds[name][side] for name, side in zip(free, sides, strict=True)}
        try:
            evaluate(middle | corner)
        except InputError as error:
            where = ", ".join(f"{name} = {value:g}" for name, value in corner.items())
            raise InputError(f"{error}{f' (the priors allow {where})' if where else ''}") from None
