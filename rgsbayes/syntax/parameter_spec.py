"""One parameter as a file writes it: a fixed number, a prior, or a tie."""

import re
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from rgsbayes.inference.priors import LogUniform, Normal, Prior, Uniform
from rgsbayes.source.parameter import Range
from rgsbayes.syntax.fields import QUANTITY_SCHEMA
from rgsbayes.syntax.section import KeyProblem, Section
from rgsbayes.syntax.text import shorten, suggestion
from rgsbayes.syntax.units import Dimension, convert, has_other_axis, on_axis, read_amount

PRIOR_KEYS = ("uniform", "log_uniform", "normal")
_NEEDS = f"needs a number, 'same_as' or a prior: {', '.join(PRIOR_KEYS)}"
#: A normal prior ends here, in standard deviations, so that every parameter has finite bounds.
_NORMAL_REACH = 8.0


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
        return replace(
            self, unit=self.quantity.dimension.name(None), value=None, prior=None, same_as=name
        )

    def written(self) -> object:
        """Plain data that reads back as an equal parameter."""
        if self.same_as is not None:
            return {"same_as": self.same_as}
        if self.prior is None:
            return self._with_unit(self.truth)
        if isinstance(self.prior, Normal):
            key, numbers = "normal", (self.prior.mean, self.prior.sd)
        else:
            key, numbers = (
                "uniform" if isinstance(self.prior, Uniform) else "log_uniform",
                self.bounds,
            )
        written: dict[str, object] = {key: [self._with_unit(number) for number in numbers]}
        if self.value is not None:
            written["value"] = self._with_unit(self.value)
        return written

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
    if len(priors) > 1:
        raise ValueError(f"has two priors, {priors[0]} and {priors[1]}. Keep one.")
    if not priors:
        if keys.value is None:
            raise ValueError(_NEEDS)
        ((value, unit),) = quantity.dimension.read([keys.value])
        return ParameterSpec(quantity, unit, value)
    try:
        prior, unit = _read_prior(priors[0], given[priors[0]], quantity)
    except ValueError as error:
        raise KeyProblem(priors[0], str(error)) from None
    try:
        truth = None if keys.value is None else _read_truth(keys.value, unit)
    except ValueError as error:
        raise KeyProblem("value", str(error)) from None
    return ParameterSpec(quantity, unit, truth, prior)


def _as_wavelengths(keys: ParameterKeys) -> ParameterKeys:
    """A prior that is written in energies becomes the same kind of prior in Å, with those ends."""
    changes: dict[str, object] = {}
    for key, written in keys.entries():
        items = written if isinstance(written, list) else [written]
        if key == "same_as" or not has_other_axis(items, "Angstrom"):
            continue
        found = on_axis(items, "Angstrom")
        if key == "normal" and len(found) == 2:  # sd(λ) = λ sd(E) / E
            if not all(has_other_axis([item], "Angstrom") for item in items):
                raise KeyProblem(key, "the mean and the sd must both be energies, or neither")
            found[1] = found[0] ** 2 / found[1]
        texts = [f"{each!r} Angstrom" for each in (found if key == "normal" else sorted(found))]
        changes[key] = texts if isinstance(written, list) else texts[0]
    if changes and keys.value is not None and read_amount(keys.value).unit is None:
        raise KeyProblem("value", "needs its unit beside a prior in energies")
    return keys.model_copy(update=changes)


def _standard_name(name: str) -> str:
    """A parameter's name, with ``fe`` or ``FE`` as ``Fe``."""
    return re.sub(r"(?<=abundances\.)[A-Za-z]{1,2}(?=\.|$)", lambda e: e[0].capitalize(), str(name))


def _resembles_a_key(key: object) -> bool:
    return bool(suggestion(str(key), ParameterKeys.field_names(), otherwise_list=False))


def _read_prior(key: str, pair: object, quantity: Quantity) -> tuple[Prior, str]:
    if not isinstance(pair, list) or len(pair) != 2:
        wanted = "[mean, sd]" if key == "normal" else "[low, high]"
        raise ValueError(f"expected {wanted}, not {shorten(pair)}")
    (first, unit), other = quantity.dimension.read(pair)
    second = convert(*other, unit)
    if key != "normal":
        return (Uniform if key == "uniform" else LogUniform)(first, second), unit
    return cut_normal(first, second, quantity.allowed, quantity.dimension.base(unit)[1]), unit


def cut_normal(mean: float, sd: float, allowed: Range, scale: float = 1.0) -> Normal:
    """A normal prior within a range. ``scale`` converts the prior's unit to the range's."""
    lower, upper = allowed.lower / scale, allowed.upper / scale
    if scale != 1:  # So that rounding in the change of unit cannot leave the range.
        lower, upper = lower + 1e-12 * sd, upper - 1e-12 * sd
    if not allowed.includes_lower:
        lower += 1e-6 * sd
    reach = _NORMAL_REACH * sd
    whole = Normal(mean, sd, lower, upper)
    return replace(whole, lower=max(lower, mean - reach), upper=min(upper, mean + reach))


def _read_truth(written: object, unit: str) -> float:
    amount = read_amount(written)
    return convert(amount.number, amount.unit or unit, unit)
