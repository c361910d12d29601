"""Small EPIC-MOS files and runs for tests. The files are written without the package's help."""

import numpy as np
from astropy.io import fits
from scipy.special import ndtr

from rgsbayes.config.run import load_run
from rgsbayes.likelihood.problem import Problem

POINTING = (150.0, 60.0)
POINT = {"star": {"kind": "power_law", "index": 1.7, "norm": 0.02}}
CLUSTER = {
    "icm": {
        "kind": "cluster",
        "redshift": 0.06,
        "extent": "6 arcmin",
        "density": {"profile": "beta", "n0": 0.04, "core_radius": "34 kpc", "beta": 0.6},
        "temperature": {
            "profile": "cool_core",
            "central": 1.5,
            "outer": 5,
            "radius": 40,
            "slope": 2,
        },
    }
}


def problem_of(folder, data, components=POINT, **settings):
    path = folder / "run.yaml"
    path.write_text("model: {}\ndata: {}\n")
    overrides = {"model": {"components": components}, "data": data, **settings}
    return Problem(load_run(path, overrides), 1)


def simulated(**keys):
    return {"kind": "simulated_imager", "exposure": "20 ks"} | keys


def table(name, header, **columns):
    hdu = fits.BinTableHDU.from_columns(
        [fits.Column(key, kind, array=values) for key, (kind, values) in columns.items()], name=name
    )
    hdu.header.update({key: value for key, value in header.items() if value is not None})
    return hdu


def save(path, *tables):
    fits.HDUList([fits.PrimaryHDU(), *tables]).writeto(path, overwrite=True)
    return str(path)


def write_arf(path, rows=240, instrument="EMOS1", **keywords):
    """An area with an edge at 2 keV."""
    edges = np.linspace(0, 12, rows + 1)
    area = 400 * np.exp(-edges[1:] / 6) * np.where(edges[1:] > 2, 0.7, 1)
    columns = {"ENERG_LO": ("E", edges[:-1]), "ENERG_HI": ("E", edges[1:]), "SPECRESP": ("E", area)}
    return save(path, table("SPECRESP", {"INSTRUME": instrument, **keywords}, **columns))


def write_rmf(path, scale=1.0, instrument="EMOS1"):
    """Gaussians on a low shelf, with some charge lost. Channels count from 1."""
    edges, channels = np.linspace(0, 12, 241), np.linspace(0, 12, 401)
    middles = (edges[1:] + edges[:-1])[:, None] / 2
    rows = 0.85 * np.diff(ndtr((channels - middles) / 0.09), axis=1)
    rows += 0.1 * np.diff(np.minimum(channels / middles, 1), axis=1)
    ones, header = np.ones(len(rows)), {"INSTRUME": instrument}
    matrix = table(
        "MATRIX",
        header,
        ENERG_LO=("E", edges[:-1]),
        ENERG_HI=("E", edges[1:]),
        N_GRP=("I", ones),
        F_CHAN=("I", ones),
        N_CHAN=("I", 400 * ones),
        MATRIX=("400E", scale * rows),
    )
    limits = {"E_MIN": ("E", channels[:-1]), "E_MAX": ("E", channels[1:])}
    return save(path, matrix, table("EBOUNDS", header, CHANNEL=("I", 1 + np.arange(400)), **limits))


def write_events(path, east=(0,), north=(0,), pi=1000, pattern=0, flag=0, time=1, **changes):
    """Events at offsets in arcmin from `POINTING`, in 10 ks."""
    x, y, *others = np.broadcast_arrays(east, north, pi, pattern, flag, time)
    header = {"INSTRUME": "EMOS1", "LIVETIME": 1e4, "OBS_ID": "01"}
    header |= {"RA_OBJ": POINTING[0], "DEC_OBJ": POINTING[1]}
    for n, kind, sign in ((1, "RA---TAN", -1), (2, "DEC--TAN", 1)):
        header |= {f"TCTYP{n}": kind, f"TCRVL{n}": POINTING[n - 1], f"TCRPX{n}": 25921}
        header[f"TCDLT{n}"] = sign / 72000
    columns = {"X": ("J", np.rint(25921 - 1200 * x)), "Y": ("J", np.rint(25921 + 1200 * y))}
    columns |= zip(("PI", "PATTERN", "FLAG", "TIME"), zip("IBJD", others, strict=True), strict=True)
    times = table("STDGTI01", {}, START=("D", [0]), STOP=("D", [1e4]))
    return save(path, table("EVENTS", header | changes, **columns), times)


def write_map(path, seconds, **changes):
    """``seconds(east, north)`` on pixels of 0.1′ about `POINTING`."""
    offsets = 0.1 * (np.arange(300) - 149.5)
    east, north = np.meshgrid(-offsets, offsets)
    hdu = fits.PrimaryHDU((seconds(east, north) * (np.hypot(east, north) < 14)).astype("f4"))
    header = {"INSTRUME": "EMOS1", "OBS_ID": "01", "XPROC0": "eexpmap withvignetting=no"}
    for n, kind, sign in ((1, "RA---TAN", -1), (2, "DEC--TAN", 1)):
        header |= {f"CTYPE{n}": kind, f"CRVAL{n}": POINTING[n - 1], f"CRPIX{n}": 150.5}
        header[f"CDELT{n}"] = sign / 600
    hdu.header.update(
        {key: value for key, value in (header | changes).items() if value is not None}
    )
    hdu.writeto(path, overwrite=True)
    return str(path)


def observed(folder, **keys):
    """A data set of files, with defaults for those that are not given."""
    writers = {"file": write_events, "arf": write_arf, "rmf": write_rmf}
    files = {key: write(folder / key) for key, write in writers.items() if key not in keys}
    return {"kind": "imager"} | files | keys
