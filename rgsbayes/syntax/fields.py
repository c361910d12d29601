"""The types of a run file's settings: numbers with units, ranges, switches and names."""

import re
from itertools import pairwise
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from rgsbayes.syntax.text import shorten, suggestion
from rgsbayes.syntax.units import Dimension, convert, has_other_axis, on_axis, read_amount

#: A quantity in JSON Schema: a number, or text with a unit.
QUANTITY_SCHEMA = {"type": ["number", "string"]}
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def _in_unit(items: list[object], unit: str) -> tuple[float, ...]:
    return tuple(convert(*each, unit) for each in Dimension((unit,)).read(items))


def number_in(unit: str) -> BeforeValidator:
    """A number, converted to this unit, which is also that of a bare number."""
    return BeforeValidator(
        lambda written: _in_unit([written], unit)[0], json_schema_input_type=float | str
    )


def edges_in(
    unit: str, pair: bool = False, may_touch: bool = False, spectral: bool = False
) -> BeforeValidator:
    """The validator of `read_edges`."""
    return BeforeValidator(
        lambda written: read_edges(written, unit, pair, may_touch, spectral),
        json_schema_input_type=list[float | str],
    )


def read_edges(
    written: object, unit: str, pair: bool = False, may_touch: bool = False, spectral: bool = False
) -> tuple[float, ...]:
    """Two or more ascending numbers in this unit: exactly two for a ``pair``.

    ``spectral`` ones may be energies or wavelengths, whichever the unit is, and then in any order.
    """
    if not isinstance(written, list) or len(written) < 2 or (pair and len(written) > 2):
        wanted = "[low, high]" if pair else "a list of two or more edges"
        raise ValueError(f"expected {wanted}, not {shorten(written)}")
    is_turned = spectral and has_other_axis(written, unit)
    edges = tuple(sorted(on_axis(written, unit))) if is_turned else _in_unit(written, unit)
    for low, high in pairwise(edges):
        if low > high or (low == high and not may_touch):
            raise ValueError(f"must ascend, but {low:g} is followed by {high:g} {unit}")
    return edges


def choice_of(literal: Any) -> BeforeValidator:
    """One of a Literal's words, in any letter case."""
    return BeforeValidator(lambda written: read_choice(written, get_args(literal)))


def read_choice(written: object, words: tuple[str, ...]) -> str:
    """The word's documented spelling."""
    for word in words:
        if word.lower() == str(written).lower():
            return word
    raise ValueError(f"{shorten(written)} is not a choice here. {suggestion(str(written), words)}")


def _read_integer(written: object) -> int:
    if re.fullmatch(r"[-+]?[0-9]{1,30}", str(written)):
        return int(str(written))  # Exact even beyond a float's 53 bits.
    amount = read_amount(written)
    if amount.unit or not amount.number.is_integer():
        raise ValueError(f"expected a whole number, not {shorten(written)}")
    return int(amount.number)


def _read_switch(written: object) -> bool:
    if str(written).lower() not in _SWITCHES:
        raise ValueError(f"expected true or false, not {shorten(written)}")
    return _SWITCHES[str(written).lower()]


def _read_name(written: object) -> str:
    name = str(written)
    if not name.strip() or len(name) > 64 or not name.isprintable() or re.search(r"[./\\=]", name):
        raise ValueError(
            "a name has 1 to 64 printable characters and no '.', '/', '\\' or '=', "
            "because it becomes part of parameter and file names"
        )
    return name


def not_negative(edges: tuple[float, ...]) -> tuple[float, ...]:
    """A validator of ascending edges."""
    if edges[0] < 0:
        raise ValueError("cannot be negative")
    return edges


Integer = Annotated[
    int, BeforeValidator(_read_integer), WithJsonSchema({"type": "number", "multipleOf": 1})
]
Count = Annotated[Integer, Field(ge=1)]
Seed = Annotated[Integer, Field(ge=0, lt=2**63)]
Order = Annotated[Integer, Field(ge=1, le=5)]
Switch = Annotated[bool, BeforeValidator(_read_switch)]
Name = Annotated[str, BeforeValidator(_read_name)]
Number = Annotated[float, number_in("")]
#: Values that replace those of a FITS header.
Keywords = Annotated[
    dict[str, str | int | float | bool],
    AfterValidator(lambda written: {key.upper(): value for key, value in written.items()}),
]
WavelengthRange = Annotated[
    tuple[float, float],
    edges_in("Angstrom", pair=True, spectral=True),
    AfterValidator(not_negative),
]
AngleRange = Annotated[tuple[float, float], edges_in("arcmin", pair=True)]
