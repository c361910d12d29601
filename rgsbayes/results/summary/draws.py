"""Draws of one quantity, which a notebook shows as an estimate."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from rgsbayes.formats.typeset import readable_unit
from rgsbayes.results.summary.estimate import estimate


class Draws(np.ndarray):
    """An array of plain numbers. Whatever is computed from it is an ordinary array."""

    _words: tuple[str, str, str] | None = None

    @classmethod
    def of(cls, numbers: ArrayLike, what: str, unit: str, errors: str) -> Self:
        """``errors`` says which errors the spread holds."""
        draws = np.asarray(numbers, float).view(cls)
        draws._words = what, unit, errors
        return draws

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        self._words = None if array is self else self._words  # changed in place
        return np.asarray(array)[()]

    def __repr__(self) -> str:
        if self._words is None:
            return repr(np.asarray(self))
        what, unit, errors = self._words
        ends = np.percentile(np.asarray(self), [16, 50, 84], method="nearest")
        finite = (float(each) if np.isfinite(each) else None for each in ends)
        found = estimate(dict(zip(("lower", "median", "upper"), finite, strict=True)))
        number = f"{found.value} +{found.plus} −{found.minus}" if found.plus else found.value
        number = f"({number})e{found.exponent}" if found.exponent else number
        amount = f"{number} {readable_unit(unit)}".strip()
        spread = f"median and 68% of {len(self):,} draws; " * (len(self) > 1)
        return f"{what}: {amount} ({spread}{errors})"

    def __str__(self) -> str:
        return repr(self) if self._words else str(np.asarray(self))


def errors_held(summary: Mapping[str, Any]) -> str:
    """Which errors a result's spread includes."""
    is_marginal = summary.get("uncertainties", {}).get("mode") == "marginalise"
    return "with systematic errors" if is_marginal else "statistical errors only"
