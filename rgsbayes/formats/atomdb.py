"""AtomDB's line and continuum files (``*_line.fits`` and ``*_coco.fits``), for equilibrium.

In both, the first table lists temperatures, and its row i belongs to HDU i + 2.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import Extension, FitsFile, open_fits
from rgsbayes.notes import warning
from rgsbayes.source.atomic.apec import (
    ATOMIC_NUMBERS,
    TEMPERATURE_RANGE,
    XSPEC_NORM_CM5,
    ApecTable,
    load_apec,
)
from rgsbayes.source.parameter import Range

Array = NDArray[np.float64]

_COARSEST_STEP_DEX = 0.051
_ROUNDING, _SPECK = 1e-3, 1e-12  # of the sum over the elements, and of the highest bin
_HEAVIEST_ELEMENT = 30
_SLOTS = len(ATOMIC_NUMBERS) + 1


def read_atomdb(line_path: Path, continuum_path: Path, edges_aa: Array | None = None) -> ApecTable:
    """The emissivities, with the continuum in these bins; by default those of the shipped table.

    Only the temperatures and wavelengths that a model can use are read.
    """
    edges_aa = load_apec().edges_aa if edges_aa is None else edges_aa
    with open_fits(line_path) as lines, open_fits(continuum_path) as continua:
        kt_kev = _temperatures(lines, "LAMBDA", "line")
        other_kev = _temperatures(continua, "E_CONT", "continuum")
        if kt_kev.size != other_kev.size or not np.allclose(kt_kev, other_kev, rtol=1e-4):
            raise InputError(f"{line_path} and {continuum_path} list different temperatures")
        first = max(int(kt_kev.searchsorted(TEMPERATURE_RANGE.lower, side="right")) - 1, 0)
        rows = range(first, min(int(kt_kev.searchsorted(TEMPERATURE_RANGE.upper)) + 1, kt_kev.size))
        if len(rows) < 2:
            raise InputError(f"{line_path}: the temperatures must {TEMPERATURE_RANGE.requirement}")
        binned = np.array([_continuum(continua.extensions[row + 2], edges_aa) for row in rows])
        listed = [_lines(lines.extensions[row + 2], edges_aa) for row in rows]
    kt_kev = kt_kev[rows]
    keys, line = np.unique(np.concatenate([key for key, _ in listed]), return_inverse=True)
    row = np.repeat(np.arange(len(listed)), [key.size for key, _ in listed])
    line_flux = np.zeros((len(listed), keys.size), np.float32)
    np.add.at(line_flux, (row, line), np.concatenate([flux for _, flux in listed]) * XSPEC_NORM_CM5)
    element, ion = (keys >> 8 & 0xFF).astype(np.int8), (keys & 0xFF).astype(np.int8)
    lower, upper = max(kt_kev[0], TEMPERATURE_RANGE.lower), min(kt_kev[-1], TEMPERATURE_RANGE.upper)
    return ApecTable(
        temperatures_kev=kt_kev,
        edges_aa=edges_aa,
        binned=(binned * XSPEC_NORM_CM5).astype(np.float32),
        line_aa=(keys >> 16).astype(np.int32).view(np.float32).astype(float),
        line_slot=_slot(element),
        line_flux=line_flux,
        line_element=element,
        line_ion=ion,
        temperature_range=Range(
            lower, upper, f"lie within {lower:.6g}–{upper:.6g} keV, the range of {line_path}"
        ),
    )


def grid_notes(line_path: Path, table: ApecTable) -> list[str]:
    """A warning, if the table's temperatures are too far apart."""
    if (step_dex := np.diff(np.log10(table.temperatures_kev)).max()) <= _COARSEST_STEP_DEX:
        return []
    text = (
        f"{line_path}: the temperatures are up to {step_dex:.2g} dex apart, and lines that are "
        "interpolated over 0.1 dex can be wrong by tens of per cent. AtomDB's files with 201 "
        "temperatures avoid this."
    )
    return [warning(text)]


def _temperatures(file: FitsFile, column: str, kind: str) -> Array:
    what = f"an AtomDB {kind} file"
    kt_kev = file.table("PARAMETERS", what=what).column("KT", "keV")
    tables = file.extensions[2:]
    if len(tables) != kt_kev.size or kt_kev.size < 2 or not np.all(np.diff(kt_kev, prepend=0) > 0):
        raise InputError(
            f"{file.path}: {what} needs two or more ascending temperatures, at one density and "
            f"with a table each; this has {kt_kev.size} temperatures and {len(tables)} tables"
        )
    for table in tables:
        by_ion = table.has("RMJ") and table.column("RMJ").any()
        if by_ion or table.has("ION_DRV") or table.has("ELEM_DRV"):
            raise InputError(
                f"{file.path}: this is a non-equilibrium file, with emissivities ion by ion. "
                "Give AtomDB's equilibrium files, *_line.fits and *_coco.fits"
            )
        if not table.has(column):
            raise table.error(f"not {what}: there is no column {column}")
    return kt_kev


def _elements(table: Extension, column: str) -> NDArray[np.int64]:
    numbers = table.column(column, dtype=np.int64)
    if np.any((numbers < 1) | (numbers > _HEAVIEST_ELEMENT)):
        raise table.error(f"the column {column} must hold atomic numbers up to {_HEAVIEST_ELEMENT}")
    return numbers


def _slot(atomic_number: NDArray) -> NDArray[np.int64]:
    slots = np.full(_HEAVIEST_ELEMENT + 1, _SLOTS - 1)
    slots[list(ATOMIC_NUMBERS)] = np.arange(_SLOTS - 1)
    return slots[atomic_number]


def _lines(table: Extension, edges_aa: Array) -> tuple[NDArray[np.int64], Array]:
    """Keys that sort lines by wavelength and hold it with the element and ion; and emissivities."""
    wavelength_aa, emissivity = table.column("LAMBDA", dtype=np.float32), table.column("EPSILON")
    if not np.all(np.isfinite(wavelength_aa) & np.isfinite(emissivity) & (emissivity >= 0)):
        raise table.error("a wavelength or an emissivity is negative or not finite")
    key = wavelength_aa.view(np.int32).astype(np.int64) << 16
    key |= _elements(table, "ELEMENT") << 8 | table.column("ION", dtype=np.uint8)
    inside = (wavelength_aa >= edges_aa[0]) & (wavelength_aa < edges_aa[-1])
    return key[inside], emissivity[inside]


def _continuum(table: Extension, edges_aa: Array) -> Array:
    """The true continuum and the pseudo-continuum, as photons cm³/s [slot, bin]."""
    binned = np.zeros((_SLOTS, edges_aa.size - 1))
    edges_kev = HC_KEV_AA / edges_aa[::-1]
    for slot, energy_kev, per_kev in _curves(table):
        points = np.union1d(edges_kev, np.clip(energy_kev, edges_kev[0], edges_kev[-1]))
        middles = (points[1:] + points[:-1]) / 2
        pieces = np.diff(points) * np.interp(middles, energy_kev, per_kev, left=0, right=0)
        binned[slot] += np.add.reduceat(pieces, points.searchsorted(edges_kev[:-1]))[::-1]
    # Tables from SPEX get an element's continuum as a difference, which rounding can make negative.
    if np.any(binned < -_ROUNDING * np.maximum(binned, 0).sum(axis=0) - _SPECK * binned.max()):
        raise table.error("its continua must be finite and not negative")
    return np.maximum(binned, 0)


def _curves(table: Extension) -> Iterator[tuple[int, Array, Array]]:
    """Each element's slot, with the nodes of a piecewise-linear spectrum per keV."""
    slots = _slot(_elements(table, "Z"))
    for stem, heights in (("CONT", "CONTINUUM"), ("PSEUDO", "PSEUDO")):
        counts = table.column(f"N_{stem}", dtype=np.int64)
        cells = zip(slots, counts, table.cells(f"E_{stem}"), table.cells(heights), strict=True)
        for slot, count, *curve in cells:
            energy_kev, per_kev = (np.array(each, float).ravel()[:count] for each in curve)
            if not (np.all(np.diff(energy_kev) >= 0) and np.isfinite(per_kev).all()):
                raise table.error(f"E_{stem} must ascend, and {heights} be finite and not negative")
            if count > 1:
                yield slot, energy_kev, per_kev
