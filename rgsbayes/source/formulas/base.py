"""What a spectrum or a factor from outside must offer."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.source.parameter import Limits, Parameter, Values

Array = NDArray[np.float64]


class Formula(Protocol):
    """Its `str` names it in messages."""

    @property
    def limits(self) -> Limits: ...

    def in_bins(self, values: Values, edges_aa: Array) -> Array:
        """Photons cm⁻² s⁻¹, or the mean factor, in each bin between ascending observed edges."""


def numbers_of(given: Iterable[Parameter | float], values: Values) -> list[float]:
    """Of a model's parameters, each of which is the user's or has its default."""
    return [each(values) if isinstance(each, Parameter) else each for each in given]


def physical(formula: Formula, values: Values, edges_aa: Array, what: str) -> Array:
    """A formula's numbers, if they can be a flux or a factor."""
    found = formula.in_bins(values, edges_aa)
    for at in np.flatnonzero(~((found >= 0) & np.isfinite(found))):
        raise InputError(
            f"{formula} gives a {what} of {found[at]:g} at {edges_aa[at]:.3f} Å, "
            "but it must be finite and not negative"
        )
    return found


def without_rounding(numbers: Array) -> Array:
    """Single precision leaves specks below zero where a table or XSPEC means none."""
    return np.where(numbers > -1e-6 * np.abs(numbers).max(), np.maximum(numbers, 0), numbers)
