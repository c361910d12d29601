"""Spectra of any instrument: of type I, or a row of type II (OGIP/92-007)."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.formats.fits.file import Extension, open_fits
from rgsbayes.formats.ogip import spectrum as ogip
from rgsbayes.formats.ogip.channels import channel_numbers
from rgsbayes.formats.sas.header import is_simulated
from rgsbayes.instruments.ogip.files.labels import Labels, labels_of
from rgsbayes.notes import about

#: Errors are those of Poisson counts if they differ from them by less than this share.
_POISSON = 0.1
_SIDES = {"BACKGROUND_UP": "BACKSCUP", "BACKGROUND_DOWN": "BACKSCDN"}


class Noise(Enum):
    """How a spectrum's numbers scatter."""

    POISSON, STATED, NONE = range(3)


@dataclass(frozen=True)
class Spectrum:
    """Channel by channel, in ascending number."""

    path: Path
    labels: Labels
    first_channel: int
    #: DETCHANS, of which a file may hold only some.
    all_channels: int
    exposure_s: float
    counts: NDArray[np.float64]
    error: NDArray[np.float64] | None  #: STAT_ERR in counts
    noise: Noise
    good: NDArray[np.bool_]  #: QUALITY is 0 and AREASCAL is above 0
    area_scale: NDArray[np.float64]
    back_scale: NDArray[np.float64] | None
    systematic: NDArray[np.float64] | None  #: SYS_ERR, as a share of the counts
    groups: NDArray[np.intp] | None  #: a number that the channels of one group share
    kind: str  #: HDUCLAS2, in capitals
    is_net: bool
    named: Mapping[str, str]  #: the files that its header names, by keyword
    #: The middles of BIN_LO and BIN_HI, which gratings' files have.
    middles_aa: NDArray[np.float64] | None
    notes: tuple[str, ...]
    #: The background that Chandra's gratings keep in the same table.
    beside: "Spectrum | None" = None

    @property
    def grasp(self) -> NDArray[np.float64]:
        """What a channel's background counts are proportional to."""
        back_scale = 1.0 if self.back_scale is None else self.back_scale
        return self.exposure_s * self.area_scale * back_scale


@contextmanager
def spectrum_table(
    path: Path, overrides: Mapping[str, object] | None = None
) -> Iterator[Extension]:
    with open_fits(path, overrides) as file:
        yield file.table("SPECTRUM", what="a spectrum", max_rows=limits.MAX_CHANNELS)


def read_spectrum(
    path: Path,
    row: int | None = None,
    overrides: Mapping[str, object] | None = None,
    otherwise_row: int | None = None,
) -> Spectrum:
    """``row`` is refused for a file of type I, and ``otherwise_row`` is not."""
    with spectrum_table(path, overrides) as table:
        if ogip.is_type_two(table):
            row = row or (1 if table.shape[0] == 1 else otherwise_row)
            if row is None:
                raise table.error(f"it is of type II. Choose a 'row': {_rows_of(table)}")
            return _spectrum(ogip.type_two_row(table, row))
        if row not in (None, 1):
            raise table.error(f"it is of type I and holds one spectrum, so there is no row {row}")
        return _spectrum(table)


def _rows_of(table: Extension) -> str:
    count = table.shape[0]
    arms = [labels_of(ogip.type_two_row(table, row + 1)).arm for row in range(min(count, 24))]
    if all(arms):
        return ", ".join(f"{row} ({arm})" for row, arm in enumerate(arms, start=1))
    return f"1 to {count}"


def _spectrum(table: Extension) -> Spectrum:
    is_simulated(table)  # which refuses a format that is too new
    if (exposure_s := table.number("EXPOSURE")) <= 0:
        raise table.error(f"EXPOSURE is {exposure_s:g} s; it must be positive")
    counts, error = ogip.counts_and_error(table, exposure_s)
    if table.has("CHANNEL"):
        numbers, rows = channel_numbers(table)
    else:  # A table of type II may leave it out, and then counts from 1.
        numbers, rows = np.ones(1), np.arange(len(counts))
    if not (good := ogip.good_channels(table)).any():
        raise table.error("no channel has QUALITY 0 and an AREASCAL above 0")
    kind, notes = table.text("HDUCLAS2").upper(), []
    if by_user := np.count_nonzero(np.isin(ogip.per_channel(table, "QUALITY", 0.0), (2, 5))):
        notes.append(f"{by_user} channels with QUALITY 2 or 5, as grppha sets, are left out")
    is_net = kind == "NET" or (not kind and error is not None and any(counts[good] < 0))
    if is_net and error is None:
        raise table.error("a net spectrum (HDUCLAS2 = NET) needs the column STAT_ERR")
    noise = Noise.STATED if is_net else _noise(table, counts[good], error, good)

    def checked(name: str, values: NDArray, signed: bool = False) -> NDArray[np.float64]:
        return ogip.checked(table, name, values, good, signed)[rows]

    def scales(name: str, default: float) -> NDArray[np.float64]:
        return checked(name, ogip.per_channel(table, name, default))

    has_back_scale = table.has("BACKSCAL") or table.keyword("BACKSCAL") is not None
    systematic = scales("SYS_ERR", 0.0)
    spectrum = Spectrum(
        path=table.path,
        labels=labels_of(table),
        first_channel=int(numbers[0]),
        all_channels=int(table.number("DETCHANS", len(rows))),
        exposure_s=exposure_s,
        counts=checked("COUNTS" if table.has("COUNTS") else "RATE", counts, noise is Noise.STATED),
        error=None if error is None else checked("STAT_ERR", error),
        noise=noise,
        good=good[rows],
        area_scale=scales("AREASCAL", 1.0),
        back_scale=scales("BACKSCAL", 1.0) if has_back_scale else None,
        systematic=systematic if systematic[good[rows]].any() else None,
        groups=ogip.channel_groups(table, rows),
        kind=kind,
        is_net=is_net,
        named=ogip.named_files(table),
        middles_aa=_middles_aa(table, rows),
        notes=tuple(about(table.path.name, notes)),
    )
    if is_net or not all(map(table.has, _SIDES)):
        return spectrum
    beside = replace(
        spectrum,
        counts=np.sum([scales(name, 0.0) for name in _SIDES], axis=0),
        back_scale=np.sum([scales(name, 0.0) for name in _SIDES.values()], axis=0),
        error=None,
        noise=Noise.POISSON,
        systematic=None,
        kind="BKG",
        notes=(),
    )
    return replace(spectrum, beside=beside)


def _noise(table: Extension, counts: NDArray, error: NDArray | None, good: NDArray) -> Noise:
    """``counts`` are those of the good channels."""
    if error is None or not error[good].any() or table.flag("POISSERR"):
        return Noise.POISSON if ogip.are_whole(counts) else Noise.NONE
    if counts.min() < 0:
        return Noise.STATED
    stated, filled = error[good][counts > 0], counts[counts > 0]
    # CIAO writes Gehrels's approximation.
    for usual in (np.sqrt(filled), 1 + np.sqrt(filled + 0.75)):
        if not len(filled) or abs(np.median(stated / usual) - 1) < _POISSON:
            return Noise.POISSON
    return Noise.STATED


def _middles_aa(table: Extension, rows: NDArray[np.intp]) -> NDArray[np.float64] | None:
    names = ("BIN_LO", "BIN_HI")
    if not all(table.has(name) and table.unit(name).lower().startswith("ang") for name in names):
        return None
    return np.mean([table.column(name) for name in names], axis=0)[rows]
