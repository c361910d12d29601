"""Spectra of any instrument: of type I, or a row of type II (OGIP/92-007)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes.formats.fits.file import Extension, open_fits
from rgsbayes.formats.ogip import spectrum as ogip
from rgsbayes.formats.ogip.channels import channel_numbers
from rgsbayes.formats.ogip.type_two import is_type_two, type_two_row
from rgsbayes.formats.sas.header import is_simulated
from rgsbayes.instruments.ogip.files.labels import Labels, labels_of

#: Errors are those of Poisson counts if they differ from them by less than this share.
_POISSON = 0.1
_SIDES = {"BACKGROUND_UP": "BACKSCUP", "BACKGROUND_DOWN": "BACKSCDN"}


class Noise(Enum):
    """How a spectrum's numbers scatter."""

    POISSON, STATED, NONE = range(3)


@dataclass(frozen=True, kw_only=True)
class Spectrum(ogip.Spectrum):
    """Channel by channel, in ascending number."""

    labels: Labels
    first_channel: int
    #: DETCHANS, of which a file may hold only some.
    all_channels: int
    noise: Noise
    #: The middles of BIN_LO and BIN_HI, which gratings' files have.
    middles_aa: NDArray[np.float64] | None
    #: The background that Chandra's gratings keep in the same table.
    beside: "Spectrum | None" = None


def read_spectrum(
    path: Path,
    row: int | None = None,
    overrides: Mapping[str, object] | None = None,
    otherwise_row: int | None = None,
) -> Spectrum:
    """``row`` is refused for a file of type I, and ``otherwise_row`` is not."""
    with open_fits(path, overrides) as file:
        table = ogip.spectrum_table(file)
        if is_type_two(table):
            row = row or (1 if table.shape[0] == 1 else otherwise_row)
            if row is None:
                raise table.error(f"it is of type II. Choose a 'row': {_rows_of(table)}")
            return _spectrum(type_two_row(table, row))
        if row not in (None, 1):
            raise table.error(f"it is of type I and holds one spectrum, so there is no row {row}")
        return _spectrum(table)


def _rows_of(table: Extension) -> str:
    count = table.shape[0]
    arms = [labels_of(type_two_row(table, row + 1)).arm for row in range(min(count, 24))]
    if all(arms):
        return ", ".join(f"{row} ({arm})" for row, arm in enumerate(arms, start=1))
    return f"1 to {count}"


def _spectrum(table: Extension) -> Spectrum:
    is_simulated(table)  # which refuses a format that is too new
    if table.has("CHANNEL"):
        numbers, rows = channel_numbers(table)
    else:  # A table of type II may leave it out, and then counts from 1.
        numbers, rows = np.ones(1), np.arange(table.shape[0])
    found = ogip.spectrum_of(table, rows, takes_errors=True)
    spectrum = Spectrum(
        **vars(found),
        labels=labels_of(table),
        first_channel=int(numbers[0]),
        all_channels=int(table.number("DETCHANS", len(rows))),
        noise=_noise(table, found),
        middles_aa=_middles_aa(table, rows),
    )
    if found.is_net or not all(map(table.has, _SIDES)):
        return spectrum
    beside = replace(
        spectrum,
        counts=np.sum([ogip.scales(table, name, 0.0)[rows] for name in _SIDES], axis=0),
        back_scale=np.sum(
            [ogip.scales(table, name, 0.0)[rows] for name in _SIDES.values()], axis=0
        ),
        has_back_scale=True,
        error=None,
        noise=Noise.POISSON,
        systematic=None,
        kind="BKG",
        notes=(),
    )
    return replace(spectrum, beside=beside)


def _noise(table: Extension, spectrum: ogip.Spectrum) -> Noise:
    good, error = spectrum.good, spectrum.error
    counts = spectrum.counts[good]
    if spectrum.is_net or counts.min() < 0:
        return Noise.STATED
    if error is None or not ogip.states_errors(table, error, good):
        return Noise.POISSON if ogip.are_whole(counts) else Noise.NONE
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
