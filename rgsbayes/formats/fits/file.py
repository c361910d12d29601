"""The one place that opens FITS files. Names are matched in any letter case and order."""

import errno
import math
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from astropy.io import fits
from astropy.utils.exceptions import AstropyWarning
from numpy.typing import DTypeLike, NDArray

from rgsbayes import limits
from rgsbayes.errors import InputError
from rgsbayes.formats.fits.layout import check_layout
from rgsbayes.formats.units import unit_scale
from rgsbayes.formats.unpacking import first_bytes, plain_stream, unpacked

_SIGNATURE = b"SIMPLE  ="
_SPEX = re.compile(r"SPEX_|RESP_(INDEX|COMP|RESP)$")
#: What Astropy raises on a malformed header or table.
_DAMAGE = (OSError, ValueError, TypeError, LookupError, AttributeError, AssertionError)


@contextmanager
def _refusing_damage(where: object) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGE, fits.VerifyError) as error:
        if getattr(error, "errno", None) == errno.ENOMEM:
            raise MemoryError(f"{where}: there is not enough memory to read it") from None
        raise InputError(f"{where}: truncated or damaged FITS ({error})") from None


@dataclass(frozen=True)
class Extension:
    """One header and its data. Arrays are copies, which outlive the file."""

    path: Path
    hdu: Any
    primary: fits.Header
    #: A user's values, which go before those of the headers.
    overrides: Mapping[str, object] = field(default_factory=dict)

    @property
    def name(self) -> str:
        with _refusing_damage(self.path):
            return str(self.hdu.name).strip().upper()

    @property
    def where(self) -> str:
        return f"{self.path}[{self.name}]"

    @property
    def is_table(self) -> bool:
        return isinstance(self.hdu, fits.BinTableHDU | fits.TableHDU)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of an image, slowest axis first; a table has (rows, bytes in a row)."""
        header = self.hdu.header
        with _refusing_damage(self.where):
            sizes = tuple(int(header[f"NAXIS{axis}"]) for axis in range(header["NAXIS"], 0, -1))
        if self.is_table and len(sizes) != 2:
            raise self.error(f"NAXIS is {len(sizes)}, but that of a table must be 2")
        return sizes

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}: {cause}")

    def keyword(self, name: str) -> Any:
        """From this header, else the primary one; None if absent, blank or ``none``."""
        if name in self.overrides:
            return unless_blank(self.overrides[name])
        for header in (self.hdu.header, self.primary):
            with _refusing_damage(f"{self.where}, keyword {name}"):
                value = unless_blank(header.get(name))
            if value is not None:
                return value
        return None

    def text(self, name: str) -> str:
        """A keyword as text; empty if absent."""
        value = self.keyword(name)
        return "" if value is None else str(value).strip()

    def flag(self, name: str) -> bool:
        return self.text(name).upper() in ("TRUE", "T", "YES", "Y", "1")

    def number(self, name: str, default: float | None = None) -> float:
        """A finite numeric keyword, which must be there unless it has a default."""
        value = self.keyword(name)
        if value is None:
            if default is None:
                raise self.error(f"the keyword {name} is missing")
            return default
        try:
            if math.isfinite(number := float(value)):
                return number
        except (ValueError, TypeError):
            pass
        raise self.error(f"the keyword {name} must be a number, not {value!r}")

    @property
    def column_names(self) -> list[str]:
        if not self.is_table:
            return []
        with _refusing_damage(self.where):
            return [str(name).strip().upper() for name in self.hdu.columns.names]

    def has(self, column: str) -> bool:
        return column in self.column_names

    def column_number(self, column: str) -> int:
        """The n of TTYPEn."""
        names = self.column_names
        if column not in names:
            raise self.error(f"no column {column}; it has {', '.join(names) or 'none'}")
        if names.count(column) > 1:
            raise self.error(f"two columns are named {column}")
        return names.index(column) + 1

    def unit(self, column: str) -> str:
        by_name = f"TUNIT({column})"
        return self.text(
            by_name if by_name in self.overrides else f"TUNIT{self.column_number(column)}"
        )

    def check_rows(self, limit: int) -> None:
        """Refuse an oversized table before any of it is read."""
        if self.shape[0] > limit:
            raise self.error(f"{self.shape[0]:,} rows are more than the limit of {limit:,}")

    def cells(self, column: str) -> NDArray:
        """A column as stored (text, or an array in each row), valid while the file is open."""
        index = self.column_number(column) - 1
        with _refusing_damage(f"{self.where}, column {column}"):
            return self.hdu.data.field(index)

    def column(self, column: str, unit: str | None = None, dtype: DTypeLike = float) -> NDArray:
        """One number a row, converted to ``unit`` if the column states its own."""
        cells = self.cells(column)
        if cells.dtype.kind not in "biuf" or cells.size != len(cells):
            raise self.error(f"the column {column} must hold one number a row")
        with np.errstate(invalid="ignore"):  # SAS marks gaps with signalling NaNs
            values = np.array(cells, dtype).reshape(-1)
            if values.dtype.kind == "f":
                values[np.isnan(values)] = np.nan
        if unit is not None:
            values *= unit_scale(self.unit(column), unit, f"{self.where}, column {column}")
        return values

    def image(self) -> NDArray[np.float32]:
        """The pixels. An oversized image is refused before any of it is read."""
        check_pixels(self.where, math.prod(self.shape))
        with _refusing_damage(self.where):
            pixels = np.array(self.hdu.data, np.float32)
        pixels[np.isnan(pixels)] = np.nan  # a signalling one becomes quiet
        return pixels


@dataclass(frozen=True)
class FitsFile:
    path: Path
    extensions: tuple[Extension, ...]

    @property
    def images(self) -> list[Extension]:
        """Those with two axes, and pixels along both."""
        flat = (each for each in self.extensions if not each.is_table and len(each.shape) == 2)
        return [each for each in flat if min(each.shape) > 0]

    def find(self, *names: str) -> Extension | None:
        """The table with the first of these names that the file has."""
        for name in names:
            found = [item for item in self.extensions if item.is_table and item.name == name]
            if len(found) > 1:
                raise InputError(f"{self.path}: {len(found)} extensions are named {name}")
            if found:
                return found[0]
        return None

    def table(self, *names: str, what: str, max_rows: int = limits.MAX_TABLE_ROWS) -> Extension:
        """The table that makes this file ``what`` it should be."""
        table = self.find(*names)
        if table is None and any(_SPEX.match(item.name) for item in self.extensions):
            raise InputError(
                f"{self.path}: not {what}, but a file of SPEX's own (.spo or .res). Give the OGIP "
                "files that trafo or ogip2spex made it from"
            )
        if table is None:
            present = ", ".join(item.name or "(unnamed)" for item in self.extensions[:12])
            raise InputError(f"{self.path}: not {what}: no {names[0]} table among {present}")
        table.check_rows(max_rows)
        return table


def unless_blank(value: Any) -> Any:
    """A keyword's value, or None if it is empty or ``none``."""
    return None if str(value).strip().lower() in ("", "none") else value


def check_pixels(where: object, count: int) -> None:
    """Refuse an image, or a map that is to be made of several, with too many pixels."""
    if count > limits.MAX_MAP_PIXELS:
        raise InputError(
            f"{where}: {count:,} pixels are more than the limit of {limits.MAX_MAP_PIXELS:,}"
        )


def is_fits(path: Path) -> bool:
    return first_bytes(path, len(_SIGNATURE)) == _SIGNATURE


@contextmanager
def open_fits(path: Path, overrides: Mapping[str, object] | None = None) -> Iterator[FitsFile]:
    """Open a plain or gzipped FITS file, and refuse one that is not whole.

    ``overrides`` replaces keywords in all its headers. ``TUNIT(NAME)`` is the unit of a column.
    """
    if not is_fits(path):
        raise InputError(f"{path}: not a FITS file")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstropyWarning)  # what matters is checked here
        with plain_stream(path) as stream, _refusing_damage(path):
            check_layout(path, stream)
        with unpacked(path, limits.MAX_FITS_BYTES) as stream:
            with _refusing_damage(path):
                hdus = fits.open(stream, lazy_load_hdus=True)
            with hdus:
                with _refusing_damage(path):
                    extensions = _whole_extensions(path, hdus, stream)
                changed = (replace(each, overrides=overrides or {}) for each in extensions)
                yield FitsFile(path, tuple(changed))


def _whole_extensions(path: Path, hdus: fits.HDUList, stream: IO[bytes]) -> tuple[Extension, ...]:
    size = stream.seek(0, 2)
    extensions: list[Extension] = []
    end = 0
    for hdu in hdus:
        extensions.append(Extension(path, hdu, hdus[0].header))
        place = hdu.fileinfo()
        end = place["datLoc"] + place["datSpan"]
        if end > size:
            raise extensions[-1].error(f"the file is truncated: {size:,} of {end:,} bytes")
    stream.seek(end)
    if stream.read(2880).strip(b"\0 \r\n"):
        raise InputError(f"{path}: truncated or damaged after {extensions[-1].name}")
    return tuple(extensions)
