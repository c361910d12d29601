"""Fluxed spectra: the output of rgsfluxer, or a table of bins."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy import units
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.constants import HC_KEV_AA
from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import is_fits, open_fits
from rgsbayes.formats.ogip.channels import OVERLAP, edges_about
from rgsbayes.formats.sas.header import history
from rgsbayes.formats.sas.origin import Origin, origin_of
from rgsbayes.formats.text.table import read_text_table
from rgsbayes.formats.units import is_unit_of, parse_unit, unit_scale
from rgsbayes.instruments.rgs.files.sas_header import stated_order
from rgsbayes.instruments.rgs.tables.geometry import ORDERS
from rgsbayes.notes import about

_EDGES = ("wavelength_lo", "wavelength_hi")
_CENTRES = ("wavelength", "energy", "channel")  # rgsfluxer's names for the middle of a bin
_NAMES = frozenset({*_EDGES, *_CENTRES, "flux", "error", "quality"})
_FLUX_UNIT = "ph / (Angstrom s cm2)"
#: In a comment or an ECSV header, as in ``order: 2`` or ``RFLORDER = -2``.
_ORDER = re.compile(r"(?<![\w-])(?:rfl)?order\s*[:=]\s*['\"]?-?(\d+)\b", re.IGNORECASE)

Columns = dict[str, tuple[NDArray[np.float64], str]]  # values and unit, by name


class FluxedHeader(NamedTuple):
    order: int | None = None
    origin: Origin = Origin()
    #: SYS_ERR, as a share of the flux.
    systematic: float = 0.0
    #: The rgsfluxer command that made the file, if it did.
    command: str = ""


@dataclass(frozen=True)
class FluxedSpectrum:
    """Bins in ascending wavelength, which may leave gaps."""

    path: Path
    wavelength_lo_aa: NDArray[np.float64]
    wavelength_hi_aa: NDArray[np.float64]
    flux: NDArray[np.float64]  #: in ``unit``; may be NaN where not good
    error: NDArray[np.float64]
    unit: str
    per_cm2_s_aa: float  #: from ``unit`` to photons cm⁻² s⁻¹ Å⁻¹
    good: NDArray[np.bool_]
    notes: tuple[str, ...]
    order: int | None  #: if the file states it
    header: FluxedHeader
    #: Bins that are not good only because they have no flux at all, or a flux and an error of 0.
    blank: NDArray[np.bool_]


def fluxed_order(path: Path) -> int | None:
    return _read(path)[1].order


def read_fluxed(path: Path) -> FluxedSpectrum:
    """Read FITS, ECSV or text, with the bins' edges or, as rgsfluxer gives, their centres."""
    path = Path(path)
    notes: list[str] = []
    columns, header = _read(path)
    centre = next((name for name in _CENTRES if name in columns), None)
    axes = (centre,) if centre and not set(_EDGES) & set(columns) else _EDGES
    if missing := [name for name in (*axes, "flux", "error") if name not in columns]:
        raise InputError(
            f"{path}: no column {', '.join(missing)}; a fluxed spectrum has the columns "
            "wavelength_lo, wavelength_hi, flux and error"
        )

    placed = np.all([~np.isnan(columns[name][0]) for name in axes], axis=0)
    if np.any(lost := ~placed & ~np.isnan(columns["flux"][0])):
        raise InputError(f"{path}: row {lost.argmax() + 1} has a flux but no {' or '.join(axes)}")
    columns = {name: (values[placed], unit) for name, (values, unit) in columns.items()}
    lower_aa, upper_aa, in_energy = _bins_aa(path, columns, axes)
    flux, error, unit = _flux(path, columns, lower_aa * upper_aa, in_energy, notes)

    unflagged = columns["quality"][0] == 0 if "quality" in columns else True
    if np.any(negative := unflagged & (error < 0)):
        raise InputError(f"{path}: the error is negative at {lower_aa[negative.argmax()]:g} Å")
    good = unflagged & np.isfinite(flux) & np.isfinite(error) & (error > 0)
    if not good.any():
        raise InputError(f"{path}: no bin has a flux, an error above 0 and quality 0")
    if unplaced := np.count_nonzero(~placed):
        notes.append(f"{unplaced} rows without a wavelength or a flux are left out")
    blank = unflagged & (((flux == 0) & (error == 0)) | (np.isnan(flux) & bool(header.command)))

    rows = np.argsort(lower_aa)
    lower_aa, upper_aa = lower_aa[rows], upper_aa[rows]
    if np.any(overlap := upper_aa[:-1] - lower_aa[1:] > OVERLAP * (upper_aa - lower_aa)[1:]):
        raise InputError(f"{path}: two bins overlap at {lower_aa[overlap.argmax() + 1]:g} Å")
    return FluxedSpectrum(
        path=path,
        wavelength_lo_aa=lower_aa,
        wavelength_hi_aa=upper_aa,
        flux=flux[rows],
        error=error[rows],
        unit=str(unit),
        per_cm2_s_aa=float(unit.to(_FLUX_UNIT)),
        good=good[rows],
        notes=tuple(about(path.name, notes)),
        order=header.order,
        header=header,
        blank=blank[rows],
    )


def _read(path: Path) -> tuple[Columns, FluxedHeader]:
    return _fits_columns(path) if is_fits(path) else _text_columns(path)


def _fits_columns(path: Path) -> tuple[Columns, FluxedHeader]:
    with open_fits(path) as file:
        others = [table.name for table in file.extensions if table.has("FLUX")]
        table = file.table(
            "FLUXED", *others, what="a fluxed spectrum", max_rows=limits.MAX_CHANNELS
        )
        names = [name for name in table.column_names if name.lower() in _NAMES]
        columns = {name.lower(): (table.column(name), table.unit(name)) for name in names}
        command = history(table) if "rgsfluxer" in history(table) else ""
        if len(orders := set(re.findall(r"S[RB]SPEC(\d)\d{3}", command))) > 1:
            raise table.error(
                f"it merges the orders {' and '.join(sorted(orders))}, whose lines have different "
                "shapes. Run rgsfluxer on each order by itself"
            )
        order = stated_order(table) or next(map(int, orders), None)
        return columns, FluxedHeader(order, origin_of(table), table.number("SYS_ERR", 0), command)


def _text_columns(path: Path) -> tuple[Columns, FluxedHeader]:
    table = read_text_table(path, _NAMES)
    columns = {name: (table.values[:, i], table.units[i]) for i, name in enumerate(table.names)}
    orders = {int(found) for line in table.preamble for found in _ORDER.findall(line)}
    if len(orders) > 1 or orders - set(ORDERS):
        raise InputError(f"{path}: its header must state one order, from 1 to {ORDERS[-1]}")
    in_name = re.search(r"FLUXED([1-5])\d{3}", path.name.upper())
    return columns, FluxedHeader(orders.pop() if orders else in_name and int(in_name[1]))


def _bins_aa(path: Path, columns: Columns, axes: tuple[str, ...]) -> tuple[NDArray, NDArray, bool]:
    """Lower and upper wavelengths, and whether the file gives energies."""
    stated = columns[axes[0]][1]
    where = f"{path}, column {axes[0]}"
    if stated:
        in_energy = is_unit_of(stated, "keV", where)
    else:
        in_energy = axes[0] == "energy" or "kev" in columns["flux"][1].lower()
    target = "keV" if in_energy else "Angstrom"
    values = [
        columns[name][0] * unit_scale(columns[name][1] or stated, target, f"{path}, column {name}")
        for name in axes
    ]
    edges = np.array(values if len(values) == 2 else edges_about(values[0], where))
    if np.any(wrong := ~np.all(np.isfinite(edges) & (edges > 0), axis=0) | (edges[0] == edges[1])):
        low, high = edges[:, wrong.argmax()]
        raise InputError(f"{where}: the bin from {low:g} to {high:g} is empty or not positive")
    if np.any(turned := edges[0] > edges[1]) and not turned.all():
        raise InputError(f"{where}: {edges[0, turned.argmax()]:g} is above the bin's upper edge")
    lower_aa, upper_aa = np.sort(HC_KEV_AA / edges if in_energy else edges, axis=0)
    return lower_aa, upper_aa, in_energy


def _flux(
    path: Path, columns: Columns, wavelength2_aa2: NDArray, in_energy: bool, notes: list[str]
) -> tuple[NDArray, NDArray, units.UnitBase]:
    """Flux and error in one unit, which is per wavelength."""
    (flux, stated), (error, error_stated) = columns["flux"], columns["error"]
    if not stated:
        stated = error_stated or ("ph / (keV s cm2)" if in_energy else _FLUX_UNIT)
        notes.append(f"the flux has no unit, and is taken to be in {stated}")

    def photon_unit(text: str, name: str) -> units.UnitBase:
        unit = parse_unit(text, f"{path}, column {name}")
        return unit if units.ph in unit.bases else unit * units.ph

    unit, error_unit = photon_unit(stated, "flux"), photon_unit(error_stated or stated, "error")
    if not error_unit.is_equivalent(unit):
        raise InputError(f"{path}: the error is in {error_stated!r}, but the flux in {stated!r}")
    error = error * error_unit.to(unit)
    if unit.is_equivalent(_FLUX_UNIT):
        return flux, error, unit
    if not unit.is_equivalent("ph / (keV s cm2)"):
        raise InputError(
            f"{path}, column flux: {stated!r} is not a photon flux per area, time and "
            "wavelength or energy"
        )
    notes.append("the flux was converted from per energy to per Å")
    scale = unit.to("ph / (keV s cm2)") * HC_KEV_AA / wavelength2_aa2  # ΔE / Δλ of a bin
    return flux * scale, error * scale, units.Unit(_FLUX_UNIT)
