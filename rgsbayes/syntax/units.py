"""Numbers and quantities as people write them. Every problem is a ValueError with its cause."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real

from astropy import units as u

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.formats.units import parse_unit
from rgsbayes.syntax.text import shorten

_QUANTITY = re.compile(
    r"(?P<mantissa>[-+]?(?:\d+(?:_\d{3})*[.,]?\d*|[.,]\d+))(?:[eEdD](?P<exponent>[-+]?\d+))?"
    r"\s*(?P<unit>(?:(?:[^\W\d_]|[/%′″°'\"]|(?<=\s)1\s*/).*)?)",
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_MAX_LENGTH = 200


@dataclass(frozen=True)
class Amount:
    """A number and the unit written after it, if any."""

    number: float
    unit: str | None


def read_amount(written: object) -> Amount:
    """Read ``2.5 keV``, ``1e20``, ``1.1D20``, ``0,03 Å``, a number or an astropy quantity."""
    if isinstance(written, u.Quantity) and written.isscalar:
        written = f"{float(written.value)!r} {written.unit}"
    if isinstance(written, bool) or not isinstance(written, str | Real):
        raise ValueError(f"expected a number, not {shorten(written)}")
    text = unicodedata.normalize("NFC", str(written)).replace("−", "-").strip()
    match = _QUANTITY.fullmatch(text) if len(text) <= _MAX_LENGTH else None
    if match is None:
        raise ValueError(f"expected a number, not {shorten(text)}")
    mantissa = match["mantissa"]
    if _THOUSANDS.fullmatch(mantissa):
        raise ValueError(
            f"the comma in '{text}' may mark decimals or thousands. "
            f"Write {mantissa.replace(',', '.')} or {mantissa.replace(',', '')}."
        )
    number = float(f"{mantissa.replace(',', '.')}e{match['exponent'] or 0}")
    if not math.isfinite(number):
        raise ValueError(f"'{text}' is too large a number")
    return Amount(number, match["unit"] or None)


@lru_cache(maxsize=256)
def plain_unit(text: str) -> u.UnitBase:
    """The unit, with photons as plain counts."""
    try:
        unit = parse_unit(text, where="")
    except (ValueError, ArithmeticError):
        raise ValueError(f"'{text}' is not a known unit") from None
    if not isinstance(unit, u.UnitBase):
        raise ValueError(f"'{text}' is a logarithmic unit; give the quantity itself")
    return unit / u.photon if u.photon in unit.bases else unit


def factor(unit: str, target: str) -> float | None:
    """What turns a number in one unit into the other, or None. Kelvins count as energy."""
    try:
        scale = float(plain_unit(unit).to(plain_unit(target), 1.0, u.temperature_energy()))
    except u.UnitsError:
        return None
    return scale if 0 < scale < math.inf else None


@dataclass(frozen=True)
class Dimension:
    """The units that a key takes: any that converts to one of ``units``, the first by default."""

    units: tuple[str, ...]

    def base(self, unit: str) -> tuple[str, float]:
        """The one of ``units`` that this unit converts to, and the factor."""
        for base in self.units:
            if (scale := factor(unit, base)) is not None:
                return base, scale
        wanted = " or ".join(base or "a plain number" for base in self.units)
        given = f"the unit '{unit}'" if unit else "a plain number"
        raise ValueError(f"{given} cannot be converted to {wanted}")

    def name(self, unit: str | None) -> str:
        """The standard spelling of a unit, for results."""
        if unit is None:
            return self.units[0]
        base, scale = self.base(unit)
        return base if math.isclose(scale, 1, rel_tol=1e-12) else plain_unit(unit).to_string()

    def read(self, items: Sequence[object]) -> list[tuple[float, str]]:
        """Numbers that belong together, each with the standard name of its unit."""
        amounts = [read_amount(item) for item in items]
        names = [self.name(amount.unit) for amount in amounts]
        if len(set(names)) > 1 and any(each.unit is None and each.number for each in amounts):
            raise ValueError(
                f"a bare number here means {self.units[0] or 'no unit'}, but its neighbour has "
                "another unit. Write the unit after every number."
            )
        written = next((self.name(each.unit) for each in amounts if each.unit), self.units[0])
        return [
            (each.number, name if each.unit else written)
            for each, name in zip(amounts, names, strict=True)
        ]


def convert(number: float, unit: str, target: str) -> float:
    """The number in another unit, rounded so that 0.7 nm is exactly 7 Å."""
    if unit == target:
        return number
    converted = number * Dimension((target,)).base(unit)[1]
    if not math.isfinite(converted):
        raise ValueError(f"{number:g} {unit} is too large a number")
    return float(f"{converted:.14g}")


def read_number(written: object, unit: str) -> float:
    """In this unit, which is also that of a bare number."""
    amount = read_amount(written)
    return convert(amount.number, amount.unit or unit, unit)


def has_other_axis(items: Sequence[object], unit: str) -> bool:
    """Whether any of these is an energy where ``unit`` is Å, or a wavelength where it is keV."""
    other = {"Angstrom": "keV", "keV": "Angstrom"}[unit]
    return any((each := read_amount(item).unit) and factor(each, other) for item in items)


def on_axis(items: Sequence[object], unit: str) -> list[float]:
    """Wavelengths and energies, as one or the other: in Å, or in keV."""
    amounts = [read_amount(item) for item in items]
    if any(each.unit is None for each in amounts):
        raise ValueError(
            "where an energy or a wavelength may be meant, every number needs its unit"
        )
    converted = []
    for each in amounts:
        base, scale = Dimension(("Angstrom", "keV")).base(str(each.unit))
        if base != unit and each.number <= 0:
            raise ValueError(f"{each.number:g} {each.unit} must be above 0")
        number = each.number * scale
        converted.append(float(f"{number if base == unit else HC_KEV_AA / number:.12g}"))
    return converted
