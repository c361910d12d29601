"""Run files made on the spot, and what they tell their user."""

from astropy.io import fits
from run_files import write_content

import rgsbayes

FLAT = {"kind": "power_law", "index": 2, "norm": {"log_uniform": [1e-6, 0.1], "value": 3e-3}}
STAR = {
    "line": {"kind": "line", "wavelength": 18.989, "flux": {"uniform": [0, 1], "value": 3e-4}},
    "flat": FLAT,
}
CLUSTER = {
    "kind": "cluster",
    "redshift": 0.0104,
    "extent": "12 arcmin",
    "density": {
        "profile": "beta",
        "n0": {"log_uniform": [0.01, 1], "value": 0.08},
        "core_radius": "0.3 arcmin",
        "beta": 0.5,
    },
    "temperature": {"profile": "constant", "kT": 2},
}


def run_file(folder, components, selection, *data, **more):
    content = {
        "model": {"components": components},
        "data": {f"d{index}": each for index, each in enumerate(data)},
        "selection": selection,
        "likelihood": {"photons": 2**20},
        "uncertainties": "none",
    }
    return write_content(folder, content | more)


def loaded(*arguments, **more):
    return rgsbayes.load(run_file(*arguments, **more), workers=1)


def spectrum(file, **more):
    return {"kind": "spectrum", "file": file, **more}


def edited(source, target, hdu=1, change=None, **keywords):
    """A copy of a FITS file with these keywords set, or removed if None."""
    with fits.open(source) as file:
        for key, value in keywords.items():
            for part in file if hdu is None else [file[hdu]]:
                part.header.remove(key, ignore_missing=True)
                if value is not None:
                    part.header[key] = value
        if change:
            change(file)
        file.writeto(target, overwrite=True, output_verify="ignore")
    return target


def warnings_of(analysis):
    return " ".join(note for note in analysis.notes if note.startswith("Warning: "))


def best(analysis, name):
    return analysis.fit()["parameters"][name]["best"]


def alias_bomb(indent=""):
    lines = ["a0: &a0 [x, x, x, x, x, x, x, x, x]"]
    lines += [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    return "".join(f"{indent}{line}\n" for line in lines).encode()
