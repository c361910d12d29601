"""OGIP spectra from rgsspectrum, rgscombine and rgsbkgmodel."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.formats.fits.file import Extension, FitsFile, open_fits
from rgsbayes.formats.ogip import spectrum as ogip
from rgsbayes.formats.sas import header as sas
from rgsbayes.formats.sas.origin import Origin, origin_of
from rgsbayes.instruments.rgs.files import sas_header
from rgsbayes.instruments.rgs.files.spectrum_channels import spectrum_channels
from rgsbayes.instruments.rgs.tables.geometry import ALPHA_0_RAD
from rgsbayes.notes import about, warning


@dataclass(frozen=True, kw_only=True)
class Spectrum(ogip.Spectrum):
    """One camera and order, channel by channel in ascending wavelength."""

    camera: int | None  #: None if unknown, or both combined
    order: int
    alpha_rad: float
    edges_aa: NDArray[np.float64]  #: wavelength, not m λ
    is_template: bool  #: a model of the background, without Poisson noise of its own
    velocity_record: bool | None
    position_angle_deg: float | None
    origin: Origin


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
        edges_aa, rows = spectrum_channels(table, order, alpha_rad, notes, hints.edges_aa)
        if alpha_rad is None:
            notes.append("has no RGSALPHA, so the source is taken to be on axis; 'header' sets it")

        found = ogip.spectrum_of(table, rows)
        counts, error = found.counts[found.good], found.error
        is_template = _is_template(table, counts, notes)
        if not (found.is_net or is_template):
            notes += _unlike_poisson(counts, None if error is None else error[found.good])
        return Spectrum(
            **vars(replace(found, notes=(*about(path.name, notes), *found.notes))),
            camera=camera,
            order=order,
            alpha_rad=alpha_rad or ALPHA_0_RAD,
            edges_aa=edges_aa,
            is_template=is_template,
            velocity_record=sas_header.velocity_record(table),
            position_angle_deg=sas.position_angle_of(table),
            origin=origin_of(table),
        )


def _spectrum_table(file: FitsFile) -> Extension:
    table = ogip.spectrum_table(file)
    if table.has("CHANNEL") and table.cells("CHANNEL").ndim > 1:
        raise table.error("it is of type II, with a spectrum in each row. Give a file of type I")
    return table


def _is_template(table: Extension, good_counts: NDArray, notes: list[str]) -> bool:
    if "rgsbkgmodel" in sas.history(table) or "MBSPEC" in table.path.name.upper():
        return True
    if is_scaled := table.text("HDUCLAS2").upper() == "BKG" and bool(np.any(good_counts % 1 > 0)):
        notes.append("its counts are not whole, so it is taken as a template without Poisson noise")
    return is_scaled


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
    if not ogip.are_whole(counts):
        return [warning("its counts are not whole numbers, but are taken to have Poisson noise")]
    return []
