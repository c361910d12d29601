"""All the parameters of a run, by name: the free, the fixed, and those that follow others."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from astropy.units import Quantity
from numpy.typing import ArrayLike

from rgsbayes.errors import InputError
from rgsbayes.inference.priors import FreeParameter, Latent, ordinary
from rgsbayes.inference.space import from_unit
from rgsbayes.source.parameter import Parameter, Radius, check_bounds, check_values
from rgsbayes.syntax.expressions import Expression, names_in, read_expression
from rgsbayes.syntax.parameter_spec import ParameterSpec
from rgsbayes.syntax.quantities import LENGTH_OR_ANGLE
from rgsbayes.syntax.text import shorten, suggestion
from rgsbayes.syntax.units import convert, has_other_axis, on_axis, read_amount

MAX_FREE_PARAMETERS, MAX_WITH_LATENTS = 200, 2500
_TRIED = 2**13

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
        known = {name: spec for name, spec in leading.items() if not spec.follows}
        self._truths = {name: spec.truth for name, spec in known.items()}
        self.units = {name: spec.unit for name, spec in leading.items()}
        self.bounds = {
            name: (min(spec.bounds[0], spec.truth), max(spec.bounds[1], spec.truth))
            for name, spec in known.items()
        }
        self.free = tuple(
            FreeParameter(name, spec.prior, spec.unit) for name, spec in specs.items() if spec.prior
        )
        self._free_names = tuple(parameter.name for parameter in self.free)
        self.without_value = tuple(name for name in self._free_names if specs[name].value is None)
        self._ordinary_count = len(ordinary(self.free))
        for count, limit, what in (
            (self._ordinary_count, MAX_FREE_PARAMETERS, "free parameters"),
            (len(self.free), MAX_WITH_LATENTS, "free parameters and emission measures"),
        ):
            if count > limit:
                cause = f"the run has {count} {what}; the limit is {limit}"
                raise complain(self._free_names[limit], cause)
        self._followers = [
            (name, leader) for name, leader in self._leaders.items() if name in known
        ]
        #: With the factor that gives each its unit, in an order in which they can be computed.
        self._computed: dict[str, tuple[Expression, float]] = {}
        for name in (name for name in specs if name not in known):
            self._compute(name, [], complain)
        self._truths = {name: self._truths[name] for name in specs}
        for name, spec in specs.items():
            limits = [(Parameter(name, self.reference(name).scale), spec.quantity.allowed)]
            try:
                check_bounds(limits, {name: known[name].bounds} if name in known else self.bounds)
                check_values(limits, self._truths)
            except InputError as error:
                tie = f" (it is tied to {self._leaders[name]})" if spec.same_as else ""
                cause = str(error) if name in known else str(error).replace("prior", "expression")
                raise complain(name, f"{cause}{tie}") from None

    @property
    def named(self) -> dict[str, ParameterSpec]:
        """Every parameter as it was written: all but the latents of free-form gas."""
        return {
            name: each for name, each in self._specs.items() if not isinstance(each.prior, Latent)
        }

    def guessed(self, given: Collection[str] = ()) -> list[str]:
        """What has no value but its prior's median, unless it is given."""
        latents = [name for name in self._free_names[self._ordinary_count :] if name not in given]
        gases = [f"the gas of {name.partition('.')[0]}" for name in latents]
        return [*(name for name in self.without_value if name not in given), *dict.fromkeys(gases)]

    def reference(self, name: str) -> Parameter:
        """How the source reads a parameter. Those tied together get equal references."""
        dimension = self._specs[name].quantity.dimension
        base, scale = dimension.base(self.units[name])
        leader = self._leaders.get(name, name)
        if dimension == LENGTH_OR_ANGLE:
            return Radius(leader, scale, angular=base == "arcmin")
        return Parameter(leader, scale)

    def is_free(self, name: str) -> bool:
        """Whether there is such a parameter, and it is free or follows one that is."""
        return not self._roots(name).isdisjoint(self._free_names)

    def values(self, given: Mapping[str, object] | None = None) -> dict[str, float]:
        """Every parameter's value. Those not given take their ``value``, or the prior's median.

        A given value is a number in the parameter's unit, or an Astropy quantity.
        """
        given = given or {}
        return self._completed(list(given), [self._number(*each) for each in given.items()])

    def amounts(self, given: Mapping[str, object] | None = None) -> dict[str, str]:
        """The `values` as a file writes them, but for those that rest on a prior's median."""
        unknown = set(self.without_value) - set(given or ())
        return {
            name: f"{float(number)!r} {self.units[name]}".strip()
            for name, number in self.values(given).items()
            if not unknown & self._roots(name)
        }

    def from_vector(self, vector: ArrayLike) -> dict[str, float]:
        """Every parameter's value, from those of the free ones in their order."""
        return self._completed(self._free_names, np.asarray(vector, dtype=float).tolist())

    def from_vectors(self, vectors: np.ndarray) -> dict[str, Any]:
        """The same for many vectors, a row each. What varies is an array."""
        return self._completed(self._free_names, list(vectors.T))

    def prior_draws(self, count: int) -> np.ndarray:
        """Evenly spread vectors, always the same. ``count`` is a power of two."""
        if not self.free:
            return np.empty((count, 0))
        from scipy.stats import qmc  # slow to import, and seldom needed

        return from_unit(self.free, qmc.Sobol(len(self.free), rng=0).random(count))

    def _roots(self, name: str) -> set[str]:
        """The fixed and free parameters from which this one takes its value."""
        if name in self._computed:
            return set().union(*map(self._roots, self._computed[name][0].names))
        return {self._leaders.get(name, name)}

    def _number(self, name: str, given: object) -> float:
        if name in self._leaders:
            raise InputError(f"{name} is tied to {self._leaders[name]}: give that one instead")
        if name in self._computed:
            raise InputError(f"{name} is an expression: give the parameters in it instead")
        if name not in self._truths:
            hint = suggestion(str(name), self._truths)
            raise InputError(f"there is no parameter {shorten(name)}. {hint}")
        unit = self.units[name]
        if isinstance(given, (float, Real)) and math.isfinite(given):
            return float(given)
        if not isinstance(given, Quantity):
            wanted = f"a finite number in {unit}" if unit else "a finite number"
            raise InputError(f"{name}: expected {wanted}, not {shorten(given)}")
        try:
            if self._specs[name].quantity.or_energy and has_other_axis([given], "Angstrom"):
                return convert(on_axis([given], "Angstrom")[0], "Angstrom", unit)
            amount = read_amount(given)
            return convert(amount.number, amount.unit or "", unit)
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None

    def _completed(self, names: Sequence[str], numbers: Sequence[Any]) -> dict[str, Any]:
        values = self._truths.copy()
        values.update(zip(names, numbers, strict=True))
        for name, leader in self._followers:
            values[name] = values[leader]
        for name, (expression, scale) in self._computed.items():
            values[name] = expression(values) * scale
        return values

    def _compute(self, name: str, waiting: list[str], complain: Complain) -> None:
        """Give a unit, a value and bounds to an expression, or to a parameter tied to one."""
        if name in self._truths:
            return
        if name in waiting:
            raise complain(name, f"the expressions form a circle: {' → '.join([*waiting, name])}")
        text = self._leaders.get(name) or str(self._specs[name].expression)
        try:
            for other in names_in(text, self.units)[1]:
                self._compute(other, [*waiting, name], complain)
            expression = read_expression(text, self.units, self._truths)
        except InputError:
            raise
        except ValueError as error:
            raise complain(name, str(error)) from None
        bases = self._specs[name].quantity.dimension.units
        scales = ((unit, scale) for unit in bases if (scale := expression.scale_to(unit)))
        if (found := next(scales, None)) is None:
            wanted = " or ".join(unit or "a plain number" for unit in bases)
            raise complain(name, f"the expression's unit cannot be converted to {wanted}")
        self.units[name], scale = found
        self._computed[name] = expression, scale
        self._truths[name] = float(expression(self._truths) * scale)
        reached = np.append(self.from_vectors(self._extremes())[name], self._truths[name])
        if not np.isfinite(reached).all():
            raise complain(name, "the expression is not a finite number everywhere in the priors")
        self.bounds[name] = float(reached.min()), float(reached.max())

    def _extremes(self) -> np.ndarray:
        """Vectors among which an expression is likely to reach its bounds: corners, and others."""
        inside = self.prior_draws(_TRIED)
        ends = np.array([self.bounds[each] for each in self._free_names]).reshape(-1, 2)
        medians = np.median(inside, axis=0)
        return np.vstack([inside, np.where(inside < medians, ends[:, 0], ends[:, 1])])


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
