"""Inequalities between parameters. The prior is zero where one fails, and is renormalised."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from rgsbayes.errors import InputError
from rgsbayes.inference.space import from_unit
from rgsbayes.syntax.expressions import Expression, read_expression
from rgsbayes.syntax.parameters import ParameterSet

_DRAWS, _LEAST_SHARE = 2**16, 0.002
#: A fit this near, in the spread that the priors give an inequality, has been stopped by it.
_NEAR = 2e-3


@dataclass(frozen=True)
class Constraints:
    """Each has its text, the smaller side less the larger, and the spread of that in the priors."""

    each: tuple[tuple[str, Expression, float], ...] = ()
    #: The part of the priors in which all hold.
    share: float = 1.0

    def __bool__(self) -> bool:
        return bool(self.each)

    def excesses(self, values: Mapping[str, Any]) -> np.ndarray:
        """By constraint, in units of its spread. One is broken where that is above 0."""
        return np.array([excess(values) / spread for _, excess, spread in self.each])

    def broken(self, values: Mapping[str, float]) -> list[str]:
        return self._above(values, 0)

    def reached(self, values: Mapping[str, float]) -> list[str]:
        return self._above(values, -_NEAR)

    def draw(self, parameters: ParameterSet, generator: np.random.Generator) -> np.ndarray:
        """One vector from the constrained priors."""
        while True:
            vector = from_unit(parameters.free, generator.random(len(parameters.free)))
            if not self.broken(parameters.from_vector(vector)):
                return vector

    def _above(self, values: Mapping[str, float], level: float) -> list[str]:
        pairs = zip(self.each, self.excesses(values), strict=True)
        return [text for (text, _, _), excess in pairs if excess > level]


def read_constraints(
    texts: Sequence[str], parameters: ParameterSet, complain: Callable[[int, str], InputError]
) -> Constraints:
    """``complain`` makes the error for a text's index and a cause."""
    if not texts:
        return Constraints()
    draws, holds = parameters.from_vectors(parameters.prior_draws(_DRAWS)), np.ones(_DRAWS, bool)
    found = []
    for index, text in enumerate(texts):
        try:
            expressions = [
                read_expression(each, parameters.units, parameters.values())
                for each in _differences(text)
            ]
        except ValueError as error:
            raise complain(index, str(error)) from None
        for expression in expressions:
            if not np.isfinite(excess := expression(draws)).all():
                raise complain(index, "it is not a finite number everywhere in the priors")
            holds &= excess <= 0
            if spread := float(np.ptp(np.percentile(excess, [16, 84])) / 2 or np.ptp(excess)):
                found.append((str(text), expression, spread))
        if holds.mean() < _LEAST_SHARE:
            raise complain(
                index,
                f"with it, the constraints hold in {holds.mean():.2%} of the priors, and need "
                f"{_LEAST_SHARE:.1%}. Narrow the priors to where they hold",
            )
    return Constraints(tuple(found), float(holds.mean()))


def _differences(text: str) -> list[str]:
    """One for each sign, as in ``a < b < c``, which is negative where that holds."""
    parts = re.split(r"([<>])=?", text.replace("≤", "<").replace("≥", ">"))
    if len(parts) == 1:
        raise ValueError("needs < or >, as in 'cool.kT < hot.kT'. For equality, use same_as")
    return [
        "({}) - ({})".format(*(sides if sign == "<" else sides[::-1]))
        for sign, sides in zip(parts[1::2], pairwise(parts[::2]), strict=True)
    ]
