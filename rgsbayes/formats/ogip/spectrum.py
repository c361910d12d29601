"""The columns and keywords that every OGIP spectrum has (OGIP/92-007)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.formats.fits.file import Extension
from rgsbayes.formats.units import parse_unit
from rgsbayes.notes import warning

#: Rates give whole counts to within this share, if they or the exposure have been rounded.
_ROUNDED = 1e-3
#: The key of a data set that gives the file which a keyword names.
FILE_KEYS = {"RESPFILE": "response", "ANCRFILE": "arf", "BACKFILE": "background"}


@dataclass(frozen=True, kw_only=True)
class TypeTwoRow(Extension):
    """A row of a type II table, as one of type I: vectors are columns, and the rest keywords."""

    row: int

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.cells("COUNTS" if self.has("COUNTS") else "RATE")), super().shape[1]

    def has(self, column: str) -> bool:
        return super().has(column) and len(self.cells(column)) > 1

    def cells(self, column: str) -> NDArray:
        return np.ravel(super().cells(column)[self.row])

    def keyword(self, name: str) -> Any:
        if name in self.overrides or name not in self.column_names or len(self.cells(name)) != 1:
            return super().keyword(name)
        value = self.cells(name)[0].item()
        return None if str(value).strip().lower() in ("", "none") else value


def is_type_two(table: Extension) -> bool:
    """Whether each row is a whole spectrum."""
    cells = (table.cells(name) for name in ("COUNTS", "RATE") if table.has(name))
    return any(len(each) and np.size(each[0]) > 1 for each in cells)


def type_two_row(table: Extension, row: int) -> TypeTwoRow:
    """``row`` counts from 1."""
    if not 1 <= row <= table.shape[0]:
        raise table.error(f"there is no row {row}: it holds {table.shape[0]} spectra, from row 1")
    found = TypeTwoRow(table.path, table.hdu, table.primary, table.overrides, row=row - 1)
    found.check_rows(limits.MAX_CHANNELS)
    return found


def are_whole(counts: NDArray) -> bool:
    if counts.any() and not np.rint(counts).any():  # A faint model is not a rounded nothing.
        return False
    return not np.any(np.abs(counts - np.rint(counts)) > _ROUNDED * np.maximum(counts, 1))


def checked(
    table: Extension, name: str, values: NDArray, good: NDArray[np.bool_], signed: bool = False
) -> NDArray[np.float64]:
    """A column that must make sense in the good channels, and is made harmless in the others."""
    wrong = ~np.isfinite(values) | ((values < 0) & (not signed))
    if np.any(wrong & good):
        row = np.argmax(wrong & good)
        raise table.error(f"{name} is {values[row]:g} in row {row + 1}, a good channel")
    return np.where(wrong, 0.0, values)


def good_channels(table: Extension) -> NDArray[np.bool_]:
    return (per_channel(table, "QUALITY", 0.0) == 0) & (per_channel(table, "AREASCAL", 1.0) != 0)


def channel_groups(table: Extension, rows: NDArray[np.intp]) -> NDArray[np.intp] | None:
    """A flag of −1 joins a channel to the one in the row before it."""
    joins = per_channel(table, "GROUPING", 0.0) < 0
    return np.cumsum(~joins, dtype=np.intp)[rows] if joins.any() else None


def named_files(table: Extension) -> dict[str, str]:
    keywords = [*FILE_KEYS, "CORRFILE"]
    named = {keyword: table.text(keyword) for keyword in keywords if table.text(keyword)}
    if "CORRFILE" in named and table.number("CORRSCAL", 1.0) == 0:
        del named["CORRFILE"]
    return named


def named_file_notes(
    named: Mapping[str, str], given: Mapping[str, Path | None], wants_background: bool
) -> Iterator[str]:
    """A header's files are never opened unasked, since its names are often stale.

    ``given`` has the files that are used, by the keys of `FILE_KEYS`.
    """
    for keyword, name in named.items():
        if keyword == "CORRFILE":
            yield warning(f"its header names the correction file {name}, which is not applied.")
        elif used := given[key := FILE_KEYS[keyword]]:
            if used.name.split(".")[0] != Path(name).name.split(".")[0]:
                yield f"its header names {name} ({keyword}), but {used.name} is used."
        elif key != "background" or wants_background:
            yield warning(
                f"its header names {name} ({keyword}), which is not used. To use it, give it "
                f"as '{key}'."
            )


def unlike_poisson(counts: NDArray, error: NDArray | None) -> list[str]:
    filled = counts > 0
    if error is not None and filled.any():
        ratio = float(np.median(error[filled] / np.sqrt(counts[filled])))
        if abs(ratio - 1) > 0.1:
            return [
                warning(
                    f"its STAT_ERR, {ratio:.2g} times that of Poisson counts, is not used. If a "
                    "background has been subtracted, give 'header: {HDUCLAS2: NET}'"
                )
            ]
    if not are_whole(counts):
        return [warning("its counts are not whole numbers, but are taken to have Poisson noise")]
    return []


def per_channel(table: Extension, name: str, default: float) -> NDArray[np.float64]:
    """OGIP lets a keyword stand for a constant column."""
    if table.has(name):
        return table.column(name)
    return np.full(table.shape[0], table.number(name, default))


def counts_and_error(table: Extension, exposure_s: float) -> tuple[NDArray, NDArray | None]:
    """In counts. Without units of their own, RATE is per second and STAT_ERR is as the counts."""

    def scale(column: str, default: float) -> float:
        if not (stated := table.unit(column)):
            return default
        unit = parse_unit(stated, f"{table.where}, column {column}")
        for factor, targets in ((1.0, ("ph", "")), (exposure_s, ("ph / s", "1 / s"))):
            for target in filter(unit.is_equivalent, targets):
                return factor * float(unit.to(target))
        raise table.error(f"the column {column} is in {stated!r}, not in counts or counts/s")

    names = [name for name in ("COUNTS", "RATE") if table.has(name)]
    if not names:
        raise table.error("it has neither a COUNTS nor a RATE column")
    name = names[-1] if (says_rate := table.text("HDUCLAS3").upper() == "RATE") else names[0]
    if says_rate and name == "COUNTS" and not table.unit(name):
        raise table.error("HDUCLAS3 is RATE, but the column is COUNTS and has no unit")
    per_value = scale(name, exposure_s if name == "RATE" else 1.0)
    counts = table.column(name) * per_value
    if per_value != 1 and np.allclose(counts, np.rint(counts), _ROUNDED, 0, equal_nan=True):
        counts = np.rint(counts)
    if not table.has("STAT_ERR"):
        return counts, None
    return counts, table.column("STAT_ERR") * scale("STAT_ERR", per_value)
