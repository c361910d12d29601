"""Files of extracted and fluxed spectra, made of simulated photons."""

from dataclasses import replace

import numpy as np
import sas_files
from astropy.table import Table
from photons import DEMO, camera, load, m_lambda

from rgsbayes.forward.simulate import Simulation
from rgsbayes.instruments.rgs.simulator.simulator import Simulator
from rgsbayes.instruments.rgs.tables import chips

SECONDS = 3e5
FEW = {"photons": 2**20}
BLAZAR = {
    "components": {
        "agn": {"kind": "power_law", "index": 2, "norm": {"uniform": [0, 1], "value": 0.01}}
    }
}
CLUSTER = str(DEMO.parent.parent / "models" / "cool-core.yaml")


def events_of(folder, model, number=1):
    """Source events in a camera without gaps."""
    run = load(
        folder, model=model, data={"mock": {"kind": "simulated", "exposure": 1}}
    )._problem.run
    through = replace(camera(number), exposure=chips.exposure_map(np.full(3600, SECONDS)))
    return Simulation(Simulator([through]), run.source, run.parameters.values(), 3).events(1)


def channel_counts(events, extraction, strip=0):
    found, weight = extraction.assign(m_lambda(events), events.y_rad, events.pulse_height_ev)
    return np.histogram(m_lambda(events), 3600, (4, 40), weights=weight * (found == strip))[0]


def write_spectrum(path, counts, back_scale=1.0, columns=(), **keywords):
    standard = {"CHANNEL": ("I", np.arange(1, 3601)), "COUNTS": ("E", counts), "QUALITY": None}
    standard |= {"AREASCAL": None, "BACKSCAL": ("E", np.broadcast_to(back_scale, 3600))}
    header = {"TCRVL1": 4.005, "TCDLT1": 0.01, "RGSALPHA": 0.02751, "EXPOSURE": SECONDS} | keywords
    return sas_files.write(path, sas_files.spectrum_table(standard | dict(columns), **header))


def spectrum_run(folder, model=CLUSTER, selection=(), **data):
    selection = {"wavelength": [8, 25], "bin_width": 0.1, **dict(selection)}
    data = {"rgs": {"kind": "spectrum", **data}}
    return load(folder, model=model, data=data, selection=selection, likelihood=FEW)


def fluxed_file(folder, flux=2.0, error=0.1):
    edges = np.linspace(8, 20, 241)
    columns = {
        "wavelength_lo": edges[:-1],
        "wavelength_hi": edges[1:],
        "flux": [flux] * 240,
        "error": [error] * 240,
    }
    unit = "ph / (m2 s Angstrom)"
    Table(columns, units={"flux": unit, "error": unit}).write(folder / "flux.ecsv")
    return {"kind": "fluxed", "file": folder / "flux.ecsv", "cross_dispersion": [-0.4, 0.4]}
