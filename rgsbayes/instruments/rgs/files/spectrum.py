"""OGIP spectra from rgsspectrum, rgscombine and rgsbkgmodel."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.formats.fits.file import Extension, FitsFile, open_fits
from rgsbayes.formats.ogip import spectrum as ogip
from rgsbayes.formats.sas import header as sas
from rgsbayes.formats.sas.origin import Origin, origin_of
from rgsbayes.instruments.rgs.files import sas_header
from rgsbayes.instruments.rgs.files.spectrum_channels import spectrum_channels
from rgsbayes.instruments.rgs.tables.geometry import ALPHA_0_RAD
from rgsbayes.notes import about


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
        counts = ogip.counts_and_error(table, table.number("EXPOSURE"))[0]
        return _is_template(table, counts[ogip.good_channels(table)], [])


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

        counts, error = ogip.counts_and_error(table, exposure_s)
        area_scale = ogip.per_channel(table, "AREASCAL", 1.0)
        quality = ogip.per_channel(table, "QUALITY", 0.0)
        good = ogip.good_channels(table)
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
            notes += ogip.unlike_poisson(counts[good], None if error is None else error[good])
        systematic = ogip.per_channel(table, "SYS_ERR", 0.0)

        def checked(name: str, values: NDArray, signed: bool = False) -> NDArray[np.float64]:
            return ogip.checked(table, name, values, good, signed)[rows]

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
            back_scale=checked("BACKSCAL", ogip.per_channel(table, "BACKSCAL", 1.0)),
            is_net=is_net,
            is_template=is_template,
            velocity_record=sas_header.velocity_record(table),
            notes=tuple(about(path.name, notes)),
            position_angle_deg=sas.position_angle_of(table),
            kind=kind,
            origin=origin_of(table),
            has_back_scale=table.has("BACKSCAL") or table.keyword("BACKSCAL") is not None,
            systematic=checked("SYS_ERR", systematic) if systematic[good].any() else None,
            groups=ogip.channel_groups(table, rows),
            named=ogip.named_files(table),
        )


def _spectrum_table(file: FitsFile) -> Extension:
    table = file.table("SPECTRUM", what="a spectrum", max_rows=limits.MAX_CHANNELS)
    if table.has("CHANNEL") and table.cells("CHANNEL").ndim > 1:
        raise table.error("it is of type II, with a spectrum in each row. Give a file of type I")
    return table


def _is_template(table: Extension, good_counts: NDArray, notes: list[str]) -> bool:
    if "rgsbkgmodel" in sas.history(table) or "MBSPEC" in table.path.name.upper():
        return True
    if is_scaled := table.text("HDUCLAS2").upper() == "BKG" and bool(np.any(good_counts % 1 > 0)):
        notes.append("its counts are not whole, so it is taken as a template without Poisson noise")
    return is_scaled
