"""One parameter as a file writes it: a fixed number, a prior, a tie or an expression."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from rgsbayes.inference.priors import LogNormal, Normal, Prior, Tabulated, Uniform
from rgsbayes.source.parameter import Range
from rgsbayes.syntax.fields import QUANTITY_SCHEMA
from rgsbayes.syntax.prior_spec import PRIOR_KEYS, bounded, read_ends, read_prior_of
from rgsbayes.syntax.section import KeyProblem, Section
from rgsbayes.syntax.text import suggestion
from rgsbayes.syntax.units import Dimension, has_other_axis, on_axis, read_amount, read_number

_NEEDS = f"needs a number, 'same_as', 'expression' or a prior: {', '.join(PRIOR_KEYS)}"


@dataclass(frozen=True)
class Quantity:
    """What a parameter measures, and its physical range in the dimension's units."""

    dimension: Dimension
    allowed: Range
    #: Whether it is a wavelength that may be written as an energy.
    or_energy: bool = False


@dataclass(frozen=True)
class ParameterSpec:
    """Fixed at ``value``, free with a ``prior``, or tied to ``same_as``; all in ``unit``."""

    quantity: Quantity
    unit: str
    value: float | None = None
    prior: Prior | None = None
    same_as: str | None = None
    expression: str | None = None
    #: Limits that the user has put on a normal or log-normal prior.
    cut: tuple[float, float] | None = None

    @property
    def follows(self) -> bool:
        """Whether its value comes from other parameters."""
        return self.same_as is not None or self.expression is not None

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest value of a fixed or free parameter."""
        return self.prior.bounds if self.prior else (self.truth, self.truth)

    @property
    def truth(self) -> float:
        """The value of a fixed or free parameter, or else its prior's median."""
        if self.value is not None:
            return self.value
        assert self.prior is not None, "a tied parameter has no value of its own"
        return float(self.prior.from_unit(0.5))

    def tied_to(self, name: str) -> "ParameterSpec":
        """The same quantity, following another parameter."""
        return ParameterSpec(self.quantity, self.quantity.dimension.name(None), same_as=name)

    def written(self) -> object:
        """Plain data that reads back as an equal parameter."""
        if self.same_as is not None:
            return {"same_as": self.same_as}
        if self.expression is not None:
            return {"expression": self.expression}
        if self.prior is None:
            return self._with_unit(self.truth)
        written = self._prior_written(self.prior)
        if self.cut is not None:
            written["bounds"] = list(map(self._with_unit, self.cut))
        if self.value is not None:
            written["value"] = self._with_unit(self.value)
        return written

    def _prior_written(self, prior: Prior) -> dict[str, object]:
        if isinstance(prior, Tabulated):
            rows = zip(prior.places, prior.heights, strict=True)
            return {"tabulated": [[self._with_unit(place), height] for place, height in rows]}
        if isinstance(prior, LogNormal):
            median = float(f"{10**prior.logarithm.mean:.14g}")
            return {"log_normal": [self._with_unit(median), prior.logarithm.sd]}
        if isinstance(prior, Normal):
            return {"normal": [self._with_unit(prior.mean), self._with_unit(prior.sd)]}
        key = "uniform" if isinstance(prior, Uniform) else "log_uniform"
        return {key: list(map(self._with_unit, prior.bounds))}

    def _with_unit(self, number: float) -> float | str:
        is_default = self.unit == self.quantity.dimension.name(None)
        return number if is_default else f"{number!r} {self.unit}"


_Pair = Annotated[
    Any, WithJsonSchema({"type": "array", "items": QUANTITY_SCHEMA, "minItems": 2, "maxItems": 2})
]


class ParameterKeys(Section):
    """A parameter written as a mapping."""

    uniform: _Pair = None
    log_uniform: _Pair = None
    normal: _Pair = None
    log_normal: _Pair = None
    tabulated: Annotated[Any, WithJsonSchema({"type": ["string", "array"]})] = None
    bounds: _Pair = None
    expression: str | None = None
    value: Annotated[Any, WithJsonSchema(QUANTITY_SCHEMA)] = None
    same_as: str | None = None

    @classmethod
    def may_be_empty(cls, name: str) -> bool:
        return name == "value"


def parameter_of(quantity: Quantity) -> PlainValidator:
    """The validator of a `ParameterSpec` field."""
    return PlainValidator(
        lambda written: _read(written, quantity), json_schema_input_type=float | str | ParameterKeys
    )


def _read(written: object, quantity: Quantity) -> ParameterSpec:
    if isinstance(written, list):
        raise ValueError("a list is not a parameter. For a prior, write {uniform: [low, high]}")
    if isinstance(written, dict) and written and not any(map(_resembles_a_key, written)):
        raise ValueError(f"is a single parameter, so it cannot be or follow a group. It {_NEEDS}")
    keys = ParameterKeys.model_validate(
        written if isinstance(written, dict) else {"value": written}
    )
    if quantity.or_energy:
        keys = _as_wavelengths(keys)
    given = dict(keys.entries())
    priors = [key for key in given if key in PRIOR_KEYS]
    if keys.same_as is not None:
        if len(given) > 1:
            raise ValueError(
                f"is tied to {keys.same_as}, so it cannot have a value or a prior of its own"
            )
        return ParameterSpec(quantity, "").tied_to(_standard_name(keys.same_as))
    if keys.expression is not None:
        if len(given) > 1:
            raise ValueError("is an expression, so it cannot have a value or a prior of its own")
        return ParameterSpec(
            quantity, quantity.dimension.name(None), expression=str(keys.expression)
        )
    if len(priors) > 1:
        raise ValueError(f"has two priors, {priors[0]} and {priors[1]}. Keep one.")
    if not priors:
        if keys.value is None or keys.bounds is not None:
            raise ValueError(_NEEDS)
        ((value, unit),) = quantity.dimension.read([keys.value])
        return ParameterSpec(quantity, unit, value)
    try:
        prior, unit = read_prior_of(
            priors[0], given[priors[0]], quantity.dimension, quantity.allowed
        )
    except ValueError as error:
        raise KeyProblem(priors[0], str(error)) from None
    try:
        cut = None if keys.bounds is None else read_ends(keys.bounds, unit)
        prior = bounded(prior, cut) if cut else prior
    except ValueError as error:
        raise KeyProblem("bounds", str(error)) from None
    try:
        truth = None if keys.value is None else read_number(keys.value, unit)
    except ValueError as error:
        raise KeyProblem("value", str(error)) from None
    return ParameterSpec(quantity, unit, truth, prior, cut=cut)


def _as_wavelengths(keys: ParameterKeys) -> ParameterKeys:
    """A prior that is written in energies becomes the same kind of prior in Å, with those ends."""
    changes: dict[str, object] = {}
    for key, written in keys.entries():
        items = written if isinstance(written, list) else [written]
        if key in ("same_as", "expression", "log_normal", "tabulated"):
            continue
        if not has_other_axis(items, "Angstrom"):
            continue
        found = on_axis(items, "Angstrom")
        if key == "normal" and len(found) == 2:  # sd(λ) = λ sd(E) / E
            if not all(has_other_axis([item], "Angstrom") for item in items):
                raise KeyProblem(key, "the mean and the sd must both be energies, or neither")
            found[1] = found[0] ** 2 / found[1]
        texts = [f"{each!r} Angstrom" for each in (found if key == "normal" else sorted(found))]
        changes[key] = texts if isinstance(written, list) else texts[0]
    for key, written in (("value", keys.value), ("bounds", keys.bounds)) if changes else ():
        items = [] if written is None else written if isinstance(written, list) else [written]
        if any(read_amount(item).unit is None for item in items):
            raise KeyProblem(key, "needs its unit beside a prior in energies")
    return keys.model_copy(update=changes)


def _standard_name(name: str) -> str:
    """A parameter's name, with ``fe`` or ``FE`` as ``Fe``."""
    return re.sub(r"(?<=abundances\.)[A-Za-z]{1,2}(?=\.|$)", lambda e: e[0].capitalize(), str(name))


def _resembles_a_key(key: object) -> bool:
    return bool(suggestion(str(key), ParameterKeys.field_names(), otherwise_list=False))
