"""Writes spectra, responses and table models in the formats that XSPEC and Sherpa read."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.formats.fits.writing import header_text
from rgsbayes.numerics.bins import Bins

Keywords = Mapping[str, object]


def write_spectrum(
    path: Path,
    counts: NDArray,
    error: NDArray | None,
    exposure_s: float,
    keywords: Keywords,
    first_channel: int = 1,
) -> None:
    """A type I spectrum (OGIP/92-007). Without errors, the counts are Poisson."""
    columns = [_channel_column(len(counts), first_channel)]
    if error is None:
        columns.append(fits.Column("COUNTS", "J", "count", array=np.rint(counts)))
    else:
        columns.append(fits.Column("RATE", "D", "count/s", array=counts / exposure_s))
        columns.append(fits.Column("STAT_ERR", "D", "count/s", array=error / exposure_s))
    standard = {
        "HDUCLAS1": "SPECTRUM",
        "HDUCLAS3": "COUNT" if error is None else "RATE",
        "HDUVERS": "1.2.1",
        "EXPOSURE": exposure_s,
        "POISSERR": error is None,
        **_channel_keywords(len(counts), 1, first_channel),
        **dict.fromkeys(("AREASCAL", "BACKSCAL", "CORRSCAL"), 1.0),
        **dict.fromkeys(("QUALITY", "GROUPING", "SYS_ERR"), 0),
        **dict.fromkeys(("BACKFILE", "RESPFILE", "ANCRFILE", "CORRFILE"), "none"),
    }
    _write(path, {}, _table("SPECTRUM", columns, standard | dict(keywords)))


def write_matrix(
    path: Path,
    row_edges_aa: NDArray,
    channels: Bins,
    area_cm2: NDArray | sparse.csr_array,
    keywords: Keywords,
) -> None:
    """A response that includes the area (CAL/GEN/92-002), from [true wavelength, channel].

    As in SAS's matrices, rows ascend in energy. Channels keep their order.
    """
    rows = sparse.csr_array(area_cm2.astype(np.float32))[::-1]
    rows.sort_indices()
    first, stored = np.zeros(rows.shape[0], int), np.empty(rows.shape[0], object)
    for index, own in enumerate(map(slice, rows.indptr[:-1], rows.indptr[1:])):
        lit = rows.indices[own]
        first[index] = lit[0] if len(lit) else 0
        stored[index] = np.bincount(lit - first[index], rows.data[own]).astype(np.float32)
    columns = [
        *_energy_columns(row_edges_aa),
        fits.Column("N_GRP", "I", array=np.minimum(np.diff(rows.indptr), 1)),
        fits.Column("F_CHAN", "J", array=first + 1),
        fits.Column("N_CHAN", "J", array=[len(row) for row in stored]),
        fits.Column("MATRIX", "PE()", "cm2", array=stored),
    ]
    bounds = [
        _channel_column(len(channels)),
        fits.Column("E_MIN", "E", "keV", array=HC_KEV_AA / channels.upper_aa),
        fits.Column("E_MAX", "E", "keV", array=HC_KEV_AA / channels.lower_aa),
    ]
    shared = {"HDUCLAS1": "RESPONSE", **keywords}
    of_matrix = {"HDUCLAS2": "RSP_MATRIX", "HDUCLAS3": "FULL", "HDUVERS": "1.3.0", "LO_THRES": 0.0}
    of_bounds = {"HDUCLAS2": "EBOUNDS", "HDUVERS": "1.2.0"}
    _write(
        path,
        {},
        _table("MATRIX", columns, shared | of_matrix | _channel_keywords(len(channels), column=4)),
        _table("EBOUNDS", bounds, shared | of_bounds | _channel_keywords(len(channels), column=1)),
    )


def write_table_model(path: Path, edges_aa: NDArray, photons: NDArray, keywords: Keywords) -> None:
    """Photons cm⁻² s⁻¹ in each bin, as an additive table model (OGIP/92-009).

    The format needs a parameter, so there is a frozen one that changes nothing.
    """
    numbers = {"INITIAL": 0, "DELTA": -1, "MINIMUM": 0, "BOTTOM": 0, "TOP": 1, "MAXIMUM": 1}
    parameters = [
        fits.Column("NAME", "12A", array=["unused"]),
        fits.Column("METHOD", "J", array=[0]),
        *(fits.Column(name, "E", array=[number]) for name, number in numbers.items()),
        fits.Column("NUMBVALS", "J", array=[2]),
        fits.Column("VALUE", "2E", array=[[0, 1]]),
    ]
    spectra = [
        fits.Column("PARAMVAL", "E", array=[0, 1]),
        fits.Column("INTPSPEC", f"{len(photons)}E", "photons/cm^2/s", array=[photons[::-1]] * 2),
    ]
    shared = {"HDUCLASS": "OGIP", "HDUCLAS1": "XSPEC TABLE MODEL", "HDUVERS": "1.0.0"}
    model = {"MODLNAME": "rgsbayes", "MODLUNIT": "photons/cm^2/s", "ADDMODEL": True}
    counts = {"NINTPARM": 1, "NADDPARM": 0}
    _write(
        path,
        {**shared, **model, "REDSHIFT": False, **keywords},
        _table("PARAMETERS", parameters, {**shared, "HDUCLAS2": "PARAMETERS", **counts}),
        _table("ENERGIES", _energy_columns(edges_aa), shared | {"HDUCLAS2": "ENERGIES"}),
        _table("SPECTRA", spectra, shared | {"HDUCLAS2": "MODEL SPECTRA"}),
    )


def _energy_columns(edges_aa: NDArray) -> list[fits.Column]:
    edges_kev = HC_KEV_AA / edges_aa[::-1]
    return [
        fits.Column("ENERG_LO", "E", "keV", array=edges_kev[:-1]),
        fits.Column("ENERG_HI", "E", "keV", array=edges_kev[1:]),
    ]


def _channel_column(count: int, first: int = 1) -> fits.Column:
    return fits.Column("CHANNEL", "J", array=first + np.arange(count))


def _channel_keywords(count: int, column: int, first: int = 1) -> dict[str, object]:
    ends = {f"TLMIN{column}": first, f"TLMAX{column}": first + count - 1}
    return {"CHANTYPE": "PI", "DETCHANS": count, **ends}


def _table(name: str, columns: list[fits.Column], keywords: Keywords) -> fits.BinTableHDU:
    table = fits.BinTableHDU.from_columns(columns, name=name)
    table.header.update(_in_ascii({"HDUCLASS": "OGIP", **keywords}))
    return table


def _write(path: Path, keywords: Keywords, *tables: fits.BinTableHDU) -> None:
    primary = fits.PrimaryHDU()
    primary.header.update(_in_ascii(keywords))
    fits.HDUList([primary, *tables]).writeto(path)


def _in_ascii(keywords: Keywords) -> dict[str, object]:
    return {
        key: header_text(value) if isinstance(value, str) else value
        for key, value in keywords.items()
    }
