"""An estimate as it is shown: rounded to the digits that its errors justify, with its unit."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

_PLAIN_POWERS = range(-3, 5)


class Estimate(NamedTuple):
    """Digits to show, all times 10 to the ``exponent``. A limit or a constant has no errors."""

    value: str
    minus: str
    plus: str
    exponent: int
    is_limit: bool


def estimate(row: Mapping[str, Any]) -> Estimate:
    """The median to the second digit of its error, or the upper limit where there is one.

    A fit's row has its best value instead, and any approximate error on both sides.
    """
    limit = row.get("upper_limit")
    if "median" in row:
        ends = row["median"], row["lower"], row["upper"]
    else:
        ends = row["best"], row["best"] - (row.get("sd") or 0), row["best"] + (row.get("sd") or 0)
    if limit is None and None in ends:
        return Estimate("unbounded", "", "", 0, False)
    value, lower, upper = ends if limit is None else (limit,) * 3
    size, error = max(abs(lower), abs(upper)) or 1.0, (upper - lower) / 2
    power = math.floor(math.log10(size))
    exponent = 0 if power in _PLAIN_POWERS else power
    digits_of_one = 3 if "median" in row else 5  # of a number without an error
    varies = error > 1e-12 * size
    decimals = exponent - (
        math.floor(math.log10(error)) - 1 if varies else power - digits_of_one + 1
    )

    def digits(number: float) -> str:
        return f"{round(number / 10.0**exponent, decimals):.{max(decimals, 0)}f}"

    minus, plus = (digits(value - lower), digits(upper - value)) if varies else ("", "")
    if varies and "median" not in row:
        minus = plus = digits(error)
    return Estimate(digits(value), minus, plus, exponent, limit is not None)


def two_digits(error: float) -> Estimate:
    """An error by itself."""
    if not 0 < error < math.inf:
        return Estimate("0" if error == 0 else "unbounded", "", "", 0, False)
    power = math.floor(math.log10(float(f"{error:.1e}")))
    exponent = 0 if power in _PLAIN_POWERS else power
    decimals = exponent - power + 1
    value = f"{round(error / 10.0**exponent, decimals):.{max(decimals, 0)}f}"
    return Estimate(value, "", "", exponent, False)


def error_text(error: float) -> str:
    """The same as plain text."""
    found = two_digits(error)
    return f"{found.value}e{found.exponent}" if found.exponent else found.value


def doubt_of(row: Mapping[str, Any]) -> str | None:
    """The footnote that a table gives this row, if it needs one."""
    if row.get("set_by") == "prior":
        return "Set by the prior: the data say next to nothing of it."
    if "median" not in row and (row.get("prior_edge") or row.get("doubt")):
        return "Cut off by its prior or not linear, so the error is only a guide."
    return None


def footnotes(rows: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """Those of a table, whose rows are marked with a dagger."""
    return list(dict.fromkeys(filter(None, map(doubt_of, rows.values()))))
