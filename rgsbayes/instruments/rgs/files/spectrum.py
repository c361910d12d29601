"""OGIP spectra from rgsspectrum, rgscombine and rgsbkgmodel."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.formats.fits.file import Extension, FitsFile, open_fits
from rgsbayes.formats.sas import header as sas
from rgsbayes.formats.sas.origin import Origin, origin_of
from rgsbayes.formats.units import parse_unit
from rgsbayes.instruments.rgs.files import sas_header
from rgsbayes.instruments.rgs.files.spectrum_channels import spectrum_channels
from rgsbayes.instruments.rgs.tables.geometry import ALPHA_0_RAD
from rgsbayes.notes import about, warning

#: Rates give whole counts to within this share, if they or the exposure have been rounded.
_ROUNDED = 1e-3


@dataclass(frozen=True)
class Spectrum:
    """One camera and order, channel by channel in ascending wavelength."""

    path: Path
    camera: int | None  #: None if unknown, or both combined
    order: int
    alpha_rad: float
    exposure_s: float
    edges_aa: NDArray[np.float64]  #: wavelength, not m λ
    counts: NDArray[np.float64]
    error: NDArray[np.float64] | None  #: STAT_ERR in counts; always there for a net spectrum
    good: NDArray[np.bool_]  #: QUALITY is 0 and AREASCAL is above 0
    area_scale: NDArray[np.float64]
    back_scale: NDArray[np.float64]
    is_net: bool
    is_template: bool  #: a model of the background, without Poisson noise of its own
    velocity_record: bool | None
    notes: tuple[str, ...] = ()
    position_angle_deg: float | None = None
    kind: str = ""  #: HDUCLAS2, in capitals
    origin: Origin = field(default_factory=Origin)
    has_back_scale: bool = True
    #: SYS_ERR, as a share of the counts.
    systematic: NDArray[np.float64] | None = None
    #: A number that the channels of one of the file's groups share.
    groups: NDArray[np.intp] | None = None
    #: The files that its header names, by keyword.
    named: Mapping[str, str] = field(default_factory=dict)


class Hints(NamedTuple):
    """What a partner file or the user knows, for a spectrum that does not say it."""

    order: int | None = None
    #: In Å, by ascending channel number.
    edges_aa: NDArray | None = None


def is_template(path: Path) -> bool:
    with open_fits(path) as file:
        table = _spectrum_table(file)
        counts = _counts_and_error(table, table.number("EXPOSURE"))[0]
        return _is_template(table, counts[_good(table)], [])


def order_in(path: Path, overrides: Mapping[str, object] | None = None) -> int | None:
    """Of a spectrum or a matrix, if it states one."""
    with open_fits(path, overrides) as file:
        tables = (each for each in file.extensions if each.is_table)
        return sas_header.stated_order(next(tables, file.extensions[0]))


def read_spectrum(
    path: Path, hints: Hints | None = None, overrides: Mapping[str, object] | None = None
) -> Spectrum:
    """Read a type I OGIP spectrum (OGIP/92-007)."""
    hints = hints or Hints()
    path = Path(path)
    notes: list[str] = []
    with open_fits(path, overrides) as file:
        table = _spectrum_table(file)
        camera, order = sas_header.camera_of(table), sas_header.order_of(table, hints.order)
        notes += sas_header.mode_notes(table)
        alpha_rad = sas_header.alpha_of(table)
        exposure_s = table.number("EXPOSURE")
        if exposure_s <= 0:
            raise table.error(f"EXPOSURE is {exposure_s:g} s; it must be positive")

        edges_aa, rows = spectrum_channels(table, order, alpha_rad, notes, hints.edges_aa)
        if alpha_rad is None:
            notes.append("has no RGSALPHA, so the source is taken to be on axis; 'header' sets it")

        counts, error = _counts_and_error(table, exposure_s)
        area_scale = _per_channel(table, "AREASCAL", 1.0)
        quality = _per_channel(table, "QUALITY", 0.0)
        good = _good(table)
        if by_user := np.count_nonzero(np.isin(quality, (2, 5))):
            notes.append(f"{by_user} channels with QUALITY 2 or 5, as grppha sets, are left out")
        if not good.any():
            raise table.error("no channel has QUALITY 0 and an AREASCAL above 0")
        kind = table.text("HDUCLAS2").upper()
        is_net = kind == "NET" or (not kind and error is not None and any(counts[good] < 0))
        if is_net and error is None:
            raise table.error("a net spectrum (HDUCLAS2 = NET) needs the column STAT_ERR")

        is_template = _is_template(table, counts[good], notes)
        if not (is_net or is_template):
            notes += _unlike_poisson(counts[good], None if error is None else error[good])
        systematic = _per_channel(table, "SYS_ERR", 0.0)

        def checked(name: str, values: NDArray, signed: bool = False) -> NDArray[np.float64]:
            wrong = ~np.isfinite(values) | ((values < 0) & (not signed))
            if np.any(wrong & good):
                row = np.argmax(wrong & good)
                raise table.error(f"{name} is {values[row]:g} in row {row + 1}, a good channel")
            return np.where(wrong, 0.0, values)[rows]

        return Spectrum(
            path=path,
            camera=camera,
            order=order,
            alpha_rad=alpha_rad or ALPHA_0_RAD,
            exposure_s=exposure_s,
            edges_aa=edges_aa,
            counts=checked("COUNTS" if table.has("COUNTS") else "RATE", counts, signed=is_net),
            error=None if error is None else checked("STAT_ERR", error),
            good=good[rows],
            area_scale=checked("AREASCAL", area_scale),
            back_scale=checked("BACKSCAL", _per_channel(table, "BACKSCAL", 1.0)),
            is_net=is_net,
            is_template=is_template,
            velocity_record=sas_header.velocity_record(table),
            notes=tuple(about(path.name, notes)),
            position_angle_deg=sas.position_angle_of(table),
            kind=kind,
            origin=origin_of(table),
            has_back_scale=table.has("BACKSCAL") or table.keyword("BACKSCAL") is not None,
            systematic=checked("SYS_ERR", systematic) if systematic[good].any() else None,
            groups=_groups(table, rows),
            named=_named_files(table),
        )


def _spectrum_table(file: FitsFile) -> Extension:
    table = file.table("SPECTRUM", what="a spectrum", max_rows=limits.MAX_CHANNELS)
    if table.has("CHANNEL") and table.cells("CHANNEL").ndim > 1:
        raise table.error("it is of type II, with a spectrum in each row. Give a file of type I")
    return table


def _good(table: Extension) -> NDArray[np.bool_]:
    return (_per_channel(table, "QUALITY", 0.0) == 0) & (_per_channel(table, "AREASCAL", 1.0) != 0)


def _groups(table: Extension, rows: NDArray[np.intp]) -> NDArray[np.intp] | None:
    """A flag of −1 joins a channel to the one in the row before it."""
    joins = _per_channel(table, "GROUPING", 0.0) < 0
    return np.cumsum(~joins, dtype=np.intp)[rows] if joins.any() else None


def _named_files(table: Extension) -> dict[str, str]:
    keywords = ["RESPFILE", "ANCRFILE", "BACKFILE", "CORRFILE"]
    named = {keyword: table.text(keyword) for keyword in keywords if table.text(keyword)}
    if "CORRFILE" in named and table.number("CORRSCAL", 1.0) == 0:
        del named["CORRFILE"]
    return named


def _unlike_poisson(counts: NDArray, error: NDArray | None) -> list[str]:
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
    if np.any(np.abs(counts - np.rint(counts)) > _ROUNDED * np.maximum(counts, 1)):
        return [warning("its counts are not whole numbers, but are taken to have Poisson noise")]
    return []


def _per_channel(table: Extension, name: str, default: float) -> NDArray[np.float64]:
    """OGIP lets a keyword stand for a constant column."""
    if table.has(name):
        return table.column(name)
    return np.full(table.shape[0], table.number(name, default))


def _counts_and_error(table: Extension, exposure_s: float) -> tuple[NDArray, NDArray | None]:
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


def _is_template(table: Extension, good_counts: NDArray, notes: list[str]) -> bool:
    if "rgsbkgmodel" in sas.history(table) or "MBSPEC" in table.path.name.upper():
        return True
    if is_scaled := table.text("HDUCLAS2").upper() == "BKG" and bool(np.any(good_counts % 1 > 0)):
        notes.append("its counts are not whole, so it is taken as a template without Poisson noise")
    return is_scaled
