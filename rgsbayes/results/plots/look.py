"""What a user may choose of a figure. None of it changes a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any, Self

from astropy import units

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
    """``band``, ``bin_width`` and the places of ``lines`` are in the unit of the x axis.

    The first two may also be Astropy quantities, which `along` converts.
    """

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
        amounts = {"bin_width": _bare(self.bin_width), "signal_to_noise": self.signal_to_noise}
        for name, value in amounts.items():
            self._require(name, value is None or _is_number(value, 0), "a number from 0")
        if (band := self.band) is not None:
            ends = [*map(_bare, band)] if _is_list(band, object) else []
            is_pair = len(ends) == 2 and _is_list(ends, Real) and ends[0] < ends[1]
            self._require("band", is_pair, "two ascending numbers, or quantities")
        if (panels := self.panels) is not None:
            is_valid = _is_list(panels, Integral) and min(panels, default=0) >= 1
            self._require("panels", is_valid, "a list of whole numbers from 1")
        if isinstance(lines := self.lines, Mapping):
            is_valid = _is_list(list(lines), Real) and _is_list(list(lines.values()), str)
        else:
            is_valid = isinstance(lines, bool)
        self._require("lines", is_valid, "True, False, or names by place, as {21.9: 'O VII'}")

    def along(self, x: str) -> Self:
        """With plain numbers in the unit of an axis that has this label."""

        def plain(value: Any, equivalencies: Any = ()) -> Any:
            if not isinstance(value, units.Quantity):
                return value
            unit = units.Unit(x.partition("(")[2].rstrip(")"), parse_strict="silent")
            try:
                return float(value.to_value(unit, equivalencies))
            except (units.UnitsError, ValueError):
                advice = "Choose the figures that it is meant for, by their title."
                raise InputError(f"{value} does not suit the axis '{x}'. {advice}") from None

        band = None if self.band is None else sorted(plain(e, units.spectral()) for e in self.band)
        return replace(self, band=band, bin_width=plain(self.bin_width))


def _bare(value: Any) -> Any:
    return value.value if isinstance(value, units.Quantity) else value


def _is_number(value: Any, least: float, most: float = 1e300) -> bool:
    return isinstance(value, Real) and least <= float(value) <= most


def _is_list(items: Any, kind: type) -> bool:
    try:
        return len(items) >= 0 and all(isinstance(each, kind) for each in items)
    except TypeError:
        return False
