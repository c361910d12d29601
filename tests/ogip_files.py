"""Small spectra and responses in the OGIP formats, and a fold that shares no code with ours."""

import numpy as np
from astropy.io import fits
from sas_files import with_keywords, write
from scipy.special import ndtr

import rgsbayes

HC_KEV_AA = 12.398419843320025
EXPOSURE_S = 5e4
#: A calorimeter's, over a narrow band.
EDGES_KEV = np.linspace(6.0, 7.2, 1201)
SIGMA_KEV = 0.002
POWER_LAW = {"kind": "power_law", "index": 1.7, "norm": {"log_uniform": [1e-3, 1], "value": 0.03}}


def gaussian_chances(true_kev=EDGES_KEV, channels_kev=EDGES_KEV, sigma_kev=SIGMA_KEV):
    middles = (true_kev[1:] + true_kev[:-1])[:, None] / 2
    chances = np.diff(ndtr((channels_kev - middles) / np.reshape(sigma_kev, (-1, 1))), axis=1)
    return np.where(chances > 1e-8, chances, 0).astype(np.float32)


def area_cm2(edges_kev=EDGES_KEV):
    """With an edge."""
    return (200 - 8 * edges_kev[:-1] - 40 * (edges_kev[:-1] > 6.83)).astype(np.float32)


def _table(name, columns, keywords):
    table = fits.BinTableHDU.from_columns(columns, name=name)
    return with_keywords(table, {"TELESCOP": "TEST", "INSTRUME": "CAL", **keywords})


def _energies(edges_kev, names=("ENERG_LO", "ENERG_HI")):
    ends = np.sort([edges_kev[:-1], edges_kev[1:]], axis=0)
    return [fits.Column(name, "E", "keV", array=end) for name, end in zip(names, ends, strict=True)]


def _block(true_kev, chances, first, padded, keywords):
    borders = [np.flatnonzero(np.diff(row != 0, prepend=0, append=0)) for row in chances]
    ragged = {
        "F_CHAN": ("J", [each[::2] + first for each in borders]),
        "N_CHAN": ("J", [each[1::2] - each[::2] for each in borders]),
        "MATRIX": ("E", [row[row != 0] for row in chances]),
    }
    columns = [fits.Column("N_GRP", "I", array=[len(each) // 2 for each in borders])]
    for name, (kind, rows) in ragged.items():
        width, cells = max(map(len, rows)), np.empty(len(rows), object)
        cells[:] = [np.pad(row, (0, (width - len(row)) * padded)) for row in rows]
        form = f"{width}{kind}" if padded else f"P{kind}()"
        columns.append(fits.Column(name, form, array=np.stack(cells) if padded else cells))
    return _table("MATRIX", _energies(true_kev) + columns, {"TLMIN4": first, **keywords})


def write_rmf(path, blocks=None, channels_kev=EDGES_KEV, first=0, padded=False, **keywords):
    """``blocks`` are pairs of true edges and chances [row, channel]."""
    blocks = blocks or [(EDGES_KEV, gaussian_chances())]
    numbers = fits.Column("CHANNEL", "J", array=first + np.arange(len(channels_kev) - 1))
    bounds = _table("EBOUNDS", [numbers, *_energies(channels_kev, ("E_MIN", "E_MAX"))], {})
    pairs = ((_block(*each, first, padded, keywords), bounds.copy()) for each in blocks)
    return write(path, *(table for pair in pairs for table in pair))


def write_arf(path, edges_kev=EDGES_KEV, **keywords):
    area = fits.Column("SPECRESP", "E", "cm**2", array=area_cm2(edges_kev))
    return write(path, _table("SPECRESP", [*_energies(edges_kev), area], keywords))


def write_pha(path, columns, first=0, **keywords):
    """Columns [row, channel] make a file of type II, in which one [row] is a number for each."""
    values = columns.get("COUNTS", columns.get("RATE"))
    numbers = np.broadcast_to(first + np.arange(values.shape[-1]), values.shape)
    made = []
    for name, column in {"CHANNEL": numbers, **columns}.items():
        kind = "J" if column.dtype.kind == "i" else "D"
        made.append(
            fits.Column(name, f"{np.prod(column.shape[1:], dtype=int)}{kind}", array=column)
        )
    usual = {
        "EXPOSURE": EXPOSURE_S,
        "BACKSCAL": 1.0,
        "HDUCLAS2": "TOTAL",
        "POISSERR": "STAT_ERR" not in columns,
    }
    return write(path, _table("SPECTRUM", made, usual | keywords))


def power_law_flux(edges_kev, index=1.7, norm=0.03):
    edges_kev = np.maximum(np.float32(edges_kev).astype(float), 1e-3)
    return norm * np.abs(np.diff(edges_kev ** (1 - index))) / abs(1 - index)


def usual_counts():
    """What the default files make of `POWER_LAW`."""
    return EXPOSURE_S * (power_law_flux(EDGES_KEV) * area_cm2()) @ gaussian_chances()


def direct_fold(rmf, arf, index, norm):
    """Counts a second in each channel, row by row as the standard describes it."""
    with fits.open(rmf) as file:
        rows, first = file["MATRIX"].data, file["EBOUNDS"].data["CHANNEL"][0]
        rates, ends = np.zeros(len(file["EBOUNDS"].data)), file["EBOUNDS"].data
        flux = power_law_flux(np.append(rows["ENERG_LO"], rows["ENERG_HI"][-1]), index, norm)
        flux *= fits.getdata(arf, "SPECRESP")["SPECRESP"]
        columns = (rows[name] for name in ("N_GRP", "F_CHAN", "N_CHAN", "MATRIX"))
        for photons, groups, starts, lengths, chances in zip(flux, *columns, strict=True):
            used = 0
            for start, length in zip(starts[:groups] - first, lengths[:groups], strict=True):
                rates[start : start + length] += photons * chances[used : used + length]
                used += length
        return np.array(ends["E_MIN"], float), rates


def analysis_of(data, components=None, **more):
    """``data`` is one section, or several by name."""
    content = {
        "model": {"components": components or {"flat": POWER_LAW}, **more.pop("model", {})},
        "data": {"d": data} if "kind" in data else data,
        "uncertainties": "none",
        "likelihood": {"photons": 2**22},
    }
    return rgsbayes.load(content | more, workers=1)


def simulated(usual, exposure, **more):
    """A simulated spectrum with the response and the band of the section ``usual``."""
    kept = {key: usual[key] for key in ("response", "arf", "selection")}
    return {"kind": "simulated_ogip", "exposure": exposure, **kept, **more}
