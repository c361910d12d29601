"""The columns and keywords that every OGIP spectrum has (OGIP/92-007)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.formats.fits.file import Extension, FitsFile
from rgsbayes.formats.units import parse_unit
from rgsbayes.notes import about, warning

#: Rates give whole counts to within this share, if they or the exposure have been rounded.
_ROUNDED = 1e-3
#: The key of a data set that gives the file which a keyword names.
FILE_KEYS = {"RESPFILE": "response", "ANCRFILE": "arf", "BACKFILE": "background"}


@dataclass(frozen=True, kw_only=True)
class Spectrum:
    """What any instrument's spectrum holds, channel by channel."""

    path: Path
    exposure_s: float
    counts: NDArray[np.float64]
    error: NDArray[np.float64] | None  #: STAT_ERR in counts; always there for a net spectrum
    good: NDArray[np.bool_]  #: QUALITY is 0 and AREASCAL is above 0
    area_scale: NDArray[np.float64]
    back_scale: NDArray[np.float64]
    has_back_scale: bool
    systematic: NDArray[np.float64] | None  #: SYS_ERR, as a share of the counts
    groups: NDArray[np.intp] | None  #: a number that the channels of one group share
    kind: str  #: HDUCLAS2, in capitals
    is_net: bool
    named: Mapping[str, str]  #: the files that its header names, by keyword
    notes: tuple[str, ...]

    @property
    def grasp(self) -> NDArray[np.float64]:
        """What a channel's background counts are proportional to."""
        return self.exposure_s * self.area_scale * self.back_scale


def spectrum_table(file: FitsFile) -> Extension:
    return file.table("SPECTRUM", what="a spectrum", max_rows=limits.MAX_CHANNELS)


def spectrum_of(table: Extension, rows: NDArray[np.intp], takes_errors: bool = False) -> Spectrum:
    """The table's ``rows``, in that order.

    Only net counts may be negative; or, for a reader that ``takes_errors``, any that have them.
    """
    if (exposure_s := table.number("EXPOSURE")) <= 0:
        raise table.error(f"EXPOSURE is {exposure_s:g} s; it must be positive")
    counts, error = counts_and_error(table, exposure_s)
    if not (good := good_channels(table)).any():
        raise table.error("no channel has QUALITY 0 and an AREASCAL above 0")
    kind, notes = table.text("HDUCLAS2").upper(), []
    if by_user := np.count_nonzero(np.isin(_per_channel(table, "QUALITY", 0.0), (2, 5))):
        notes.append(f"{by_user} channels with QUALITY 2 or 5, as grppha sets, are left out")
    is_net = kind == "NET" or (not kind and error is not None and any(counts[good] < 0))
    if is_net and error is None:
        raise table.error("a net spectrum (HDUCLAS2 = NET) needs the column STAT_ERR")
    is_signed = is_net or (takes_errors and states_errors(table, error, good))
    systematic = scales(table, "SYS_ERR", 0.0)
    name = "COUNTS" if table.has("COUNTS") else "RATE"
    return Spectrum(
        path=table.path,
        exposure_s=exposure_s,
        counts=_checked(table, name, counts, is_signed)[rows],
        error=None if error is None else _checked(table, "STAT_ERR", error)[rows],
        good=good[rows],
        area_scale=scales(table, "AREASCAL", 1.0)[rows],
        back_scale=scales(table, "BACKSCAL", 1.0)[rows],
        has_back_scale=table.has("BACKSCAL") or table.keyword("BACKSCAL") is not None,
        systematic=systematic[rows] if systematic[good].any() else None,
        groups=_channel_groups(table, rows),
        kind=kind,
        is_net=is_net,
        named=named_files(table),
        notes=tuple(about(table.path.name, notes)),
    )


def states_errors(table: Extension, error: NDArray | None, good: NDArray[np.bool_]) -> bool:
    """Whether STAT_ERR is filled in, and is meant to be used."""
    return error is not None and bool(error[good].any()) and not table.flag("POISSERR")


def scales(table: Extension, name: str, default: float) -> NDArray[np.float64]:
    """A column, or a keyword that stands for it, which cannot be negative."""
    return _checked(table, name, _per_channel(table, name, default))


def are_whole(counts: NDArray) -> bool:
    if counts.any() and not np.rint(counts).any():  # A faint model is not a rounded nothing.
        return False
    return not np.any(np.abs(counts - np.rint(counts)) > _ROUNDED * np.maximum(counts, 1))


def _checked(
    table: Extension, name: str, values: NDArray, signed: bool = False
) -> NDArray[np.float64]:
    """A column that must make sense in the good channels, and is made harmless in the others."""
    wrong, good = ~np.isfinite(values) | ((values < 0) & (not signed)), good_channels(table)
    if np.any(wrong & good):
        row = np.argmax(wrong & good)
        raise table.error(f"{name} is {values[row]:g} in row {row + 1}, a good channel")
    return np.where(wrong, 0.0, values)


def good_channels(table: Extension) -> NDArray[np.bool_]:
    return (_per_channel(table, "QUALITY", 0.0) == 0) & (_per_channel(table, "AREASCAL", 1.0) != 0)


def _channel_groups(table: Extension, rows: NDArray[np.intp]) -> NDArray[np.intp] | None:
    """A flag of −1 joins a channel to the one in the row before it."""
    joins = _per_channel(table, "GROUPING", 0.0) < 0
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


def _per_channel(table: Extension, name: str, default: float) -> NDArray[np.float64]:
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
