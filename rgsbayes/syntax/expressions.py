"""Arithmetic on parameters, with units. simpleeval walks the syntax tree: nothing is executed."""

import ast
import functools
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import simpleeval
from astropy import units as u

from rgsbayes.syntax.text import shorten, suggestion
from rgsbayes.syntax.units import plain_unit

_MAX_LENGTH = 500
_FUNCTIONS: dict[str, Callable] = {
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "abs": np.abs,
    "min": lambda one, other: np.minimum(one, other),
    "max": lambda one, other: np.maximum(one, other),
}
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_NODES = (ast.Expr, ast.BinOp, ast.UnaryOp, ast.Call, ast.Name, ast.Load, *_OPERATORS)
_WORD = r"(?:[^\W\d_]|[′″°])+(?:-?\d)?(?![\w.(])"
_NUMBER = r"(?:\d+(?:\.(?![^\W\deE])\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
#: A number with any unit, such as ``0.5 keV``, ``300 km/s`` or ``1e20 cm-2``.
_AMOUNT = re.compile(rf"(?<![\w.])({_NUMBER})(?: *({_WORD}(?:[ /]{_WORD})*))?")


@dataclass(frozen=True)
class Expression:
    """In ``code``, ``_n`` stands for the nth of the parameters' ``names`` and then the ``numbers``.

    All is computed in SI units, which ``scales`` lead to.
    """

    code: str
    names: tuple[str, ...]
    scales: tuple[float, ...]
    numbers: tuple[float, ...]
    unit: u.UnitBase

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Of numbers or of arrays."""
        pairs = zip(self.names, self.scales, strict=True)
        given = (np.multiply(values[name], scale) for name, scale in pairs)
        return _evaluate(self.code, [*given, *map(np.float64, self.numbers)])

    def scale_to(self, unit: str) -> float | None:
        """What gives its result in this unit, if that is of the same kind."""
        target = _in_si(unit)
        return 1 / float(target.value) if target.unit == self.unit else None


def names_in(text: str, known: Mapping[str, object]) -> tuple[str, list[str]]:
    """The text with ``_n`` for each parameter, and their names. A name may hold any sign."""
    if len(text) > _MAX_LENGTH:
        raise ValueError(f"an expression may have up to {_MAX_LENGTH} characters")
    if re.search(r"(?<![\w.])_\d+(?![\w.])", text):
        raise ValueError(f"{shorten(text)} names something that is not a parameter")
    present = sorted((name for name in known if name in text), key=len, reverse=True)
    names: list[str] = []

    def placed(match: re.Match[str]) -> str:
        names.append(match[0])
        return f"_{len(names) - 1}"

    pattern = rf"(?<![\w.])(?:{'|'.join(map(re.escape, present))})(?![\w.])"
    return re.sub(pattern, placed, text) if present else text, names


def read_expression(
    text: str, units: Mapping[str, str], typical: Mapping[str, float]
) -> Expression:
    """Every problem is a ValueError. The units are checked at the ``typical`` values."""
    code, names = names_in(text.strip(), units)
    amounts: list[u.Quantity] = []

    def placed(match: re.Match[str]) -> str:
        amounts.append(float(match[1]) * _in_si(match[2] or ""))
        return f"_{len(names) + len(amounts) - 1}"

    code = _AMOUNT.sub(placed, code.replace("^", "**").replace("−", "-"))
    for word in re.findall(r"[\w.]+", code):
        if not re.fullmatch(r"_\d+", word) and word not in _FUNCTIONS:
            raise ValueError(
                f"'{word}' is not a parameter. {suggestion(word, [*units, *_FUNCTIONS])}"
            )
    scales = [_in_si(units[name]) for name in names]
    given = [typical[name] * scale for name, scale in zip(names, scales, strict=True)]
    try:
        result = u.Quantity(_evaluate(code, [*given, *amounts]))
    except (u.UnitsError, u.UnitTypeError):
        raise ValueError(
            f"the units in {shorten(text)} do not agree. A number beside a quantity needs its "
            "unit, as in 'hot.kT - 0.5 keV'"
        ) from None
    except (SyntaxError, TypeError, ArithmeticError, RecursionError, simpleeval.InvalidExpression):
        raise ValueError(
            f"{shorten(text)} is not understood. There may be parameters, numbers with units, "
            f"+ - * / ** ( ) and {', '.join(_FUNCTIONS)}"
        ) from None
    factors, numbers = (tuple(float(each.value) for each in own) for own in (scales, amounts))
    return Expression(code, tuple(names), factors, numbers, result.unit)


def _in_si(unit: str) -> u.Quantity:
    """Kelvins count as energy."""
    one = 1 * plain_unit(unit)
    return (
        one.to(u.keV, u.temperature_energy()) if one.unit.is_equivalent(u.K) else one
    ).decompose()


def _evaluate(code: str, arguments: list[Any]) -> Any:
    names = {f"_{index}": each for index, each in enumerate(arguments)}
    with np.errstate(all="ignore"):
        return simpleeval.SimpleEval(_OPERATORS, _FUNCTIONS, names).eval(code, _parsed(code))


@functools.lru_cache(maxsize=1024)
def _parsed(code: str) -> ast.AST:
    tree = ast.Expr(ast.parse(code, mode="eval").body)
    if not all(isinstance(node, _NODES) for node in ast.walk(tree)):
        raise SyntaxError(code)
    return tree
