"""All the parameters of a run, by name: the free, the fixed and the tied."""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from rgsbayes.errors import InputError
from rgsbayes.inference.priors import FreeParameter
from rgsbayes.source.parameter import Parameter, Radius, check_bounds, check_values
from rgsbayes.syntax.parameter_spec import ParameterSpec
from rgsbayes.syntax.quantities import LENGTH_OR_ANGLE
from rgsbayes.syntax.text import shorten, suggestion

MAX_FREE_PARAMETERS = 200

#: Makes the error for a parameter's name and a cause, pointing to where it was written.
Complain = Callable[[str, str], InputError]


class ParameterSet:
    """Turns values of the free parameters into values of all.

    A tied parameter takes the number *and the unit* of the one that it follows.

    Attributes:
        free: The free parameters, in the order of the specifications.
        without_value: The free ones that were given no ``value``.
        units: The unit of every parameter.
        bounds: The least and greatest value that each can take, its ``value`` included.
    """

    def __init__(self, specs: Mapping[str, ParameterSpec], complain: Complain) -> None:
        self._leaders = {
            name: _leader(name, specs, complain) for name, spec in specs.items() if spec.same_as
        }
        self._specs = dict(specs)
        leading = {name: specs[self._leaders.get(name, name)] for name in specs}
        self._truths = {name: spec.truth for name, spec in leading.items()}
        self.units = {name: spec.unit for name, spec in leading.items()}
        self.bounds = {
            name: (min(spec.bounds[0], spec.truth), max(spec.bounds[1], spec.truth))
            for name, spec in leading.items()
        }
        self.free = tuple(
            FreeParameter(name, spec.prior, spec.unit) for name, spec in specs.items() if spec.prior
        )
        self._free_names = tuple(parameter.name for parameter in self.free)
        self.without_value = tuple(name for name in self._free_names if specs[name].value is None)
        if len(self.free) > MAX_FREE_PARAMETERS:
            raise complain(
                self._free_names[MAX_FREE_PARAMETERS],
                f"the run has {len(self.free)} free parameters; the limit is {MAX_FREE_PARAMETERS}",
            )
        for name, spec in specs.items():
            limits = [(Parameter(name, self.reference(name).scale), spec.quantity.allowed)]
            try:
                check_bounds(limits, {name: leading[name].bounds})
                check_values(limits, self._truths)
            except InputError as error:
                tie = f" (it is tied to {self._leaders[name]})" if spec.same_as else ""
                raise complain(name, f"{error}{tie}") from None

    def reference(self, name: str) -> Parameter:
        """How the source reads a parameter. Those tied together get equal references."""
        dimension = self._specs[name].quantity.dimension
        base, scale = dimension.base(self.units[name])
        leader = self._leaders.get(name, name)
        if dimension == LENGTH_OR_ANGLE:
            return Radius(leader, scale, angular=base == "arcmin")
        return Parameter(leader, scale)

    def is_free(self, name: str) -> bool:
        """Whether there is such a parameter, and it is free or tied to one that is."""
        return self._leaders.get(name, name) in self._free_names

    def values(self, given: Mapping[str, float] | None = None) -> dict[str, float]:
        """Every parameter's value. Those not given take their ``value``, or the prior's median."""
        given = given or {}
        for name, number in given.items():
            if name in self._leaders:
                raise InputError(f"{name} is tied to {self._leaders[name]}: give that one instead")
            if name not in self._truths:
                hint = suggestion(str(name), self._truths)
                raise InputError(f"there is no parameter {shorten(name)}. {hint}")
            if not isinstance(number, Real) or not math.isfinite(number):
                unit = f" in {self.units[name]}" if self.units[name] else ""
                raise InputError(f"{name}: expected a finite number{unit}, not {shorten(number)}")
        return self._completed(list(given), [float(number) for number in given.values()])

    def from_vector(self, vector: ArrayLike) -> dict[str, float]:
        """Every parameter's value, from those of the free ones in their order."""
        return self._completed(self._free_names, np.asarray(vector, dtype=float).tolist())

    def _completed(self, names: Sequence[str], numbers: Sequence[float]) -> dict[str, float]:
        values = self._truths.copy()
        values.update(zip(names, numbers, strict=True))
        for name, leader in self._leaders.items():
            values[name] = values[leader]
        return values


def _leader(name: str, specs: Mapping[str, ParameterSpec], complain: Complain) -> str:
    """The fixed or free parameter at the end of a chain of ties."""
    chain = [name]
    while (target := specs[chain[-1]].same_as) is not None:
        if target in chain:
            raise complain(name, f"the ties form a circle: {' → '.join([*chain, target])}")
        if target not in specs:
            hint = suggestion(target, (other for other in specs if other not in chain))
            raise complain(chain[-1], f"is tied to '{target}', which is not a parameter. {hint}")
        chain.append(target)
    leader = chain[-1]
    try:
        specs[name].quantity.dimension.base(specs[leader].unit)
    except ValueError as error:
        raise complain(name, f"cannot be tied to {leader}: {error}") from None
    return leader
