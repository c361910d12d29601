"""OGIP spectra from rgsspectrum, rgscombine and rgsbkgmodel."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.formats.fits.file import Extension, open_fits
from rgsbayes.formats.sas import header as sas
from rgsbayes.formats.units import parse_unit
from rgsbayes.instruments.rgs.files import sas_header
from rgsbayes.instruments.rgs.files.spectrum_channels import spectrum_channels
from rgsbayes.instruments.rgs.tables.geometry import ALPHA_0_RAD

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
    velocity_corrected: bool | None
    notes: tuple[str, ...] = ()
    position_angle_deg: float | None = None
    kind: str = ""  #: HDUCLAS2, in capitals
    observation_id: str = ""
    has_back_scale: bool = True


def read_spectrum(path: Path) -> Spectrum:
    """Read a type I OGIP spectrum (OGIP/92-007)."""
    path = Path(path)
    notes: list[str] = []
    with open_fits(path) as file:
        table = file.table("SPECTRUM", what="a spectrum", max_rows=limits.MAX_CHANNELS)
        camera, order = sas_header.camera_of(table), sas_header.order_of(table)
        alpha_rad = sas_header.alpha_of(table)
        exposure_s = table.number("EXPOSURE")
        if exposure_s <= 0:
            raise table.error(f"EXPOSURE is {exposure_s:g} s; it must be positive")

        edges_aa, rows = spectrum_channels(table, order, alpha_rad, notes)
        if alpha_rad is None:
            notes.append("has no RGSALPHA, so the source is taken to be on axis")
        if table.has("GROUPING") and np.any(table.column("GROUPING") < 0):
            notes.append("its GROUPING is not used; selection.bin_width sets the bins")

        counts, error = _counts_and_error(table, exposure_s)
        area_scale = _per_channel(table, "AREASCAL", 1.0)
        quality = _per_channel(table, "QUALITY", 0.0)
        good = (quality == 0) & (area_scale != 0)
        if by_user := np.count_nonzero(np.isin(quality, (2, 5))):
            notes.append(f"{by_user} channels with QUALITY 2 or 5, as grppha sets, are left out")
        if not good.any():
            raise table.error("no channel has QUALITY 0 and an AREASCAL above 0")
        kind = table.text("HDUCLAS2").upper()
        is_net = kind == "NET" or (not kind and error is not None and any(counts[good] < 0))
        if is_net and error is None:
            raise table.error("a net spectrum (HDUCLAS2 = NET) needs the column STAT_ERR")

        is_template = _is_template(table, counts[good], notes)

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
            velocity_corrected=sas_header.velocity_corrected(table),
            notes=tuple(f"{path.name}: {note}" for note in notes),
            position_angle_deg=sas.position_angle_of(table),
            kind=kind,
            observation_id=table.text("OBS_ID").lstrip("0"),
            has_back_scale=table.has("BACKSCAL") or table.keyword("BACKSCAL") is not None,
        )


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
