"""What a user may choose of a figure. None of it changes a fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Self

from rgsbayes.errors import InputError
from rgsbayes.results.summary.symbols import check_labels
from rgsbayes.syntax.text import suggestion

#: 180 mm and 85 mm, which fit the pages and columns of A&A, MNRAS and the AAS journals.
PAGE_INCHES, COLUMN_INCHES = 7.08, 3.34
_WIDTHS = {"page": PAGE_INCHES, "column": COLUMN_INCHES}
_NARROWEST_INCHES, _WIDEST_INCHES = 2.5, 30


@dataclass(frozen=True)
class Look:
    """``width`` is "page", "column" or inches, and ``labels`` replace names and symbols."""

    width: str | float = "page"
    labels: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """From a user's keywords. Those that are None keep their defaults."""
        known = [each.name for each in fields(cls)]
        for name in options:
            if name not in known:
                raise InputError(f"this plot has no option '{name}'. {suggestion(name, known)}")
        return cls(**{name: value for name, value in options.items() if value is not None})

    def __post_init__(self) -> None:
        check_labels(self.labels)
        in_inches = _is_number(self.width, _NARROWEST_INCHES, _WIDEST_INCHES)
        self._require(
            "width",
            in_inches or self.width in tuple(_WIDTHS),
            f"'page', 'column', or {_NARROWEST_INCHES} to {_WIDEST_INCHES} inches",
        )

    @property
    def inches(self) -> float:
        return _WIDTHS[self.width] if isinstance(self.width, str) else float(self.width)

    @property
    def is_narrow(self) -> bool:
        return self.inches < (PAGE_INCHES + COLUMN_INCHES) / 2

    def _require(self, name: str, is_valid: bool, wanted: str) -> None:
        if not is_valid:
            raise InputError(f"a plot's {name} is {wanted}, not {getattr(self, name)!r}")


@dataclass(frozen=True)
class SpectrumLook(Look):
    """``band``, ``bin_width`` and the places of ``lines`` are in the unit of the x axis."""

    view: str = "flux"
    band: Sequence[float] | None = None
    bin_width: float | None = None
    signal_to_noise: float | None = None
    #: Counted from 1 at the top of each figure.
    panels: Sequence[int] | None = None
    lines: bool | Mapping[float, str] = True
    components: bool = True
    log: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("view", self.view in ("flux", "counts"), "'flux' or 'counts'")
        for name in ("bin_width", "signal_to_noise"):
            value = getattr(self, name)
            self._require(name, value is None or _is_number(value, 0), "a number from 0")
        if (band := self.band) is not None:
            is_pair = _is_list(band, Real) and len(band) == 2 and -math.inf < band[0] < band[1]
            self._require("band", is_pair, "two ascending numbers in the unit of its x axis")
        if (panels := self.panels) is not None:
            is_valid = _is_list(panels, Integral) and min(panels, default=0) >= 1
            self._require("panels", is_valid, "a list of whole numbers from 1")
        if isinstance(lines := self.lines, Mapping):
            is_valid = _is_list(list(lines), Real) and _is_list(list(lines.values()), str)
        else:
            is_valid = isinstance(lines, bool)
        self._require("lines", is_valid, "True, False, or names by place, as {21.9: 'O VII'}")


def _is_number(value: Any, least: float, most: float = 1e300) -> bool:
    return isinstance(value, Real) and least <= float(value) <= most


def _is_list(items: Any, kind: type) -> bool:
    try:
        return len(items) >= 0 and all(isinstance(each, kind) for each in items)
    except TypeError:
        return False
