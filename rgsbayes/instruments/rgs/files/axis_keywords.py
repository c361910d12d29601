"""Grids of equal channels, to and from FITS coordinate keywords."""

from typing import NamedTuple

from astropy.io import fits

from rgsbayes.formats.fits.file import Extension
from rgsbayes.formats.fits.writing import exact_card
from rgsbayes.formats.units import dispersion_scale, unit_scale
from rgsbayes.instruments.rgs.tables.exposure import Axis


class Keywords(NamedTuple):
    """The stems of the keywords that describe an axis."""

    name: str
    unit: str
    pixel: str
    value: str
    step: str


IMAGE = Keywords("CTYPE", "CUNIT", "CRPIX", "CRVAL", "CDELT")
COLUMN = Keywords("TCTYP", "TCUNI", "TCRPX", "TCRVL", "TCDLT")


class StatedAxis(NamedTuple):
    axis: Axis  #: ascending, in radians or Å
    is_angle: bool
    descending: bool  #: as stored


def read_axis(
    extension: Extension, keys: Keywords, n: int, first: float, size: int, *, dispersion: bool
) -> StatedAxis:
    """Axis or column ``n``, for ``size`` channels numbered from ``first``."""
    value, step = extension.number(f"{keys.value}{n}"), extension.number(f"{keys.step}{n}")
    if step == 0:
        raise extension.error(f"{keys.step}{n} is 0")
    edge = value + (first - 0.5 - extension.number(f"{keys.pixel}{n}")) * step
    unit, where = extension.text(f"{keys.unit}{n}"), f"{extension.where}, {keys.unit}{n}"
    if dispersion:
        is_angle, scale = dispersion_scale(unit, edge + size * step / 2, where)
    else:
        is_angle, scale = True, unit_scale(unit, "rad", where)
    start = edge if step > 0 else edge + size * step
    return StatedAxis(Axis(start * scale, abs(step) * scale, size), is_angle, step < 0)


def axis_cards(
    keys: Keywords, n: int, axis: Axis, name: str, is_angle: bool, skipped: int = 0
) -> list[fits.Card]:
    """Keywords that give ``axis`` back exactly, less its first ``skipped`` channels."""
    pixel, value = 1.0, axis.start + axis.step / 2
    if value - axis.step / 2 != axis.start:  # the first centre, SAS's choice, would lose a bit
        pixel, value = 0.5, axis.start
    return [
        fits.Card(f"{keys.name}{n}", name),
        fits.Card(f"{keys.unit}{n}", "rad" if is_angle else "Angstrom"),
        exact_card(f"{keys.pixel}{n}", pixel - skipped),
        exact_card(f"{keys.value}{n}", value),
        exact_card(f"{keys.step}{n}", axis.step),
    ]
