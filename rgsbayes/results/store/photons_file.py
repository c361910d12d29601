"""``photons.fits``: a reconstructed source, with the tables that its plots show."""

from pathlib import Path

import numpy as np
from astropy.io import fits
from astropy.table import Table

from rgsbayes.formats.fits.writing import header_text
from rgsbayes.results.reconstruction import FLUX_UNIT, Reconstruction
from rgsbayes.results.store.provenance import calibration_lines

FORMAT = 1


def write_photons(reconstruction: Reconstruction, path: Path) -> None:
    """The photons in the first extension, then the tables that the plots show."""
    best = reconstruction.best
    has_data = reconstruction.has_data(best.wavelength_aa)
    tables = {
        "PHOTONS": Table(
            [*best[:3], np.full(len(best.wavelength_aa), best.flux), has_data],
            names=["wavelength", "theta", "phi", "flux", "has_data"],
            units=["Angstrom", "arcmin", "arcmin", FLUX_UNIT, None],
        ),
        "SPECTRUM": reconstruction.spectrum(),
        "BANDS": reconstruction.bands(),
        **({} if reconstruction.is_point else {"PROFILES": reconstruction.profiles()}),
        "STOPPING": reconstruction.stopping(),
    }
    extensions = [fits.BinTableHDU(table, name=name) for name, table in tables.items()]
    header = extensions[0].header
    header["FORMAT"] = FORMAT, "version of this layout"
    header["GEOMETRY"] = reconstruction.stages[-1].assumed, "what is assumed of the sky"
    header["RADIUS"] = reconstruction.sky.radius_arcmin, "[arcmin] photons lie within it"
    header["WAVE_LO"] = reconstruction.covered_aa[0][0], "[Angstrom] where the data start"
    header["WAVE_HI"] = reconstruction.covered_aa[-1][1], "[Angstrom] where the data end"
    header["START"] = reconstruction.start, "the first population"
    header["SWEEPS"] = sum(stage.sweeps for stage in reconstruction.stages), "trials of each photon"
    header["SETTLED"] = reconstruction.settled, "held-out events ended the iteration"
    header["REPLICAS"] = len(reconstruction.replicates), "bootstrap replicates"
    header["SEED"] = reconstruction.seed
    for note in (*calibration_lines(reconstruction.calibration), *reconstruction.notes):
        header.add_comment(header_text(note))
    fits.HDUList([fits.PrimaryHDU(), *extensions]).writeto(path)
