"""Simulated imager events as an EPIC-MOS event list."""

from pathlib import Path

import numpy as np
from astropy.io import fits

from rgsbayes.formats.fits.writing import file_word, good_time_table
from rgsbayes.formats.sas.header import FORMAT_KEYWORD, FORMAT_VERSION
from rgsbayes.formats.sky.frame import Frame, tangent_plane
from rgsbayes.instruments.mos.simulator.events import ImagerEvents
from rgsbayes.instruments.mos.simulator.simulator import Imager

#: SAS's sky pixels.
_MIDDLE_PIXEL, _PIXEL_DEG = 25921, 0.05 / 3600


def write_mos_events(
    folder: Path, label: str, events: ImagerEvents, imager: Imager, frame: Frame, seed: int
) -> Path:
    """Write the events of an even exposure. Times are drawn from ``seed``. Nothing is replaced."""
    pointing = tuple(frame.positions(*imager.vignetting.axis_arcmin).tolist())
    wcs = tangent_plane(pointing, [_MIDDLE_PIXEL] * 2, [-_PIXEL_DEG, _PIXEL_DEG])
    sky = wcs.wcs_world2pix(*frame.positions(events.east_arcmin, events.north_arcmin), 1)
    generator, zeros = np.random.default_rng(seed), np.zeros(len(events), int)
    time_s = generator.uniform(0, imager.exposure_s, len(events))
    rows = np.argsort(time_s)
    columns = [
        fits.Column(
            name,
            "J",
            "pixel",
            array=np.rint(sky[axis][rows]),
            coord_type=wcs.wcs.ctype[axis],
            coord_unit="deg",
            coord_ref_point=_MIDDLE_PIXEL,
            coord_ref_value=pointing[axis],
            coord_inc=float(wcs.wcs.cdelt[axis]),
        )
        for axis, name in enumerate("XY")
    ]
    table = fits.BinTableHDU.from_columns(
        [
            fits.Column("TIME", "D", "s", array=time_s[rows]),
            *columns,
            fits.Column("PI", "J", "eV", array=np.floor(1000 * events.energy_kev[rows])),
            fits.Column("FLAG", "J", array=zeros),
            fits.Column("PATTERN", "B", array=zeros),
        ],
        name="EVENTS",
    )
    table.header.update(
        TELESCOP="XMM",
        INSTRUME=f"E{imager.name}",
        DATAMODE="IMAGING",
        CREATOR="rgsbayes",
        RA_OBJ=frame.centre[0],
        DEC_OBJ=frame.centre[1],
        RA_NOM=pointing[0],
        DEC_NOM=pointing[1],
        LIVETIME=imager.exposure_s,
    )
    table.header[FORMAT_KEYWORD] = FORMAT_VERSION, "these events are simulated"
    path = folder / f"{file_word(label)}_M{imager.name[-1]}_MIEVLI.FIT"
    fits.HDUList([fits.PrimaryHDU(), table, good_time_table(1, imager.exposure_s)]).writeto(path)
    return path
