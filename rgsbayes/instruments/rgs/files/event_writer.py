"""Writes simulated events with the layout and names of SAS's products."""

from pathlib import Path

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.formats.fits.writing import exact_card, file_word, good_time_table, header_text
from rgsbayes.formats.sas import header as sas
from rgsbayes.instruments.rgs.files import sas_header
from rgsbayes.instruments.rgs.files.axis_keywords import COLUMN, axis_cards
from rgsbayes.instruments.rgs.files.exposure_file import map_cards
from rgsbayes.instruments.rgs.simulator.events import Events
from rgsbayes.instruments.rgs.tables.chips import (
    CCD_COUNT,
    NODE_COUNT,
    ccd_number,
    node_of,
    nodes_under,
)
from rgsbayes.instruments.rgs.tables.exposure import Axis, ExposureMap
from rgsbayes.instruments.rgs.tables.geometry import m_lambda


def event_list_paths(folder: Path, label: str, camera: int) -> tuple[Path, Path]:
    """Where `write_event_list` puts the event list and the exposure map."""
    stem = f"{file_word(label)}_P0000000000R{camera}S00{camera}"
    return Path(folder) / f"{stem}EVENLI0000.FIT", Path(folder) / f"{stem}EXPMAP0000.FIT"


def write_event_list(
    folder: Path,
    label: str,
    camera: int,
    events: Events,
    exposure: ExposureMap,
    alpha_rad: float,
    source_y_rad: float,
    seed: int,
    sky: sas.SkyHeader | None = None,
) -> tuple[Path, Path]:
    """Write this camera's share of ``events``, and return the two paths. Nothing is overwritten.

    The source is steady, so times are drawn evenly over the exposure, from ``seed``. Columns that
    the simulator knows nothing of (PHA, CHIPX, CHIPY, SHAPE, GRADE) are left out.
    """
    paths = event_list_paths(folder, label, camera)
    for path in paths:
        if path.exists():
            raise InputError(f"{path}: the file exists already")
    events = events[events.camera == camera]
    duration_s = float(exposure.seconds.max())
    time_s = np.random.default_rng([seed, camera]).uniform(0, duration_s, len(events))
    table = _event_table(camera, events, time_s, exposure, alpha_rad)
    table.header.extend(_source_cards(alpha_rad, source_y_rad, duration_s))
    event_list = [
        fits.PrimaryHDU(),
        table,
        *(good_time_table(ccd, duration_s) for ccd in range(1, CCD_COUNT + 1)),
        *_node_images(camera, exposure, alpha_rad),
    ]
    combined = fits.PrimaryHDU(exposure.seconds, fits.Header(map_cards(exposure)))
    for hdu in (*event_list[:2], combined):
        hdu.header.extend(_origin_cards(label, camera, seed) + (_sky_cards(sky) if sky else []))
    Path(folder).mkdir(parents=True, exist_ok=True)
    fits.HDUList(event_list).writeto(paths[0])
    combined.writeto(paths[1])
    return paths


def _origin_cards(label: str, camera: int, seed: int) -> list[tuple]:
    return [
        ("TELESCOP", "XMM"),
        ("INSTRUME", f"RGS{camera}"),
        ("OBJECT", header_text(label)),
        ("CREATOR", "rgsbayes"),
        ("SIMULATE", True, "simulated, not observed"),
        (sas.FORMAT_KEYWORD, sas.FORMAT_VERSION, "version of the simulated format"),
        ("SIMSEED", seed),
    ]


def _sky_cards(sky: sas.SkyHeader) -> list:
    names = (sas.POSITION_ANGLE_KEYWORDS[0], *sas.TARGET_KEYWORDS)
    angles_deg = (sky.position_angle_deg, *(sky.target or (None, None)))
    given = zip(names, angles_deg, strict=True)
    return [exact_card(name, angle, "[deg]") for name, angle in given if angle is not None]


def _source_cards(alpha_rad: float, source_y_rad: float, duration_s: float) -> list:
    return [
        exact_card("RGSALPHA", alpha_rad, "[rad] incidence angle of the source"),
        exact_card(sas_header.SOURCE_Y_KEYWORD, source_y_rad, "[rad] XDSP_CORR of the source"),
        ("ASPFACT1", sas_header.LENGTH_RATIO * np.sin(alpha_rad)),
        ("SOURCEID", 1),
        ("REJFLAGS", 0),
        ("VHELICOR", 0.0, "[km/s] the simulated observer is at rest"),
        ("TSTART", 0.0),
        ("TSTOP", duration_s),
        ("EXPOSURE", duration_s),
    ]


def _event_table(
    camera: int, events: Events, time_s: NDArray, exposure: ExposureMap, alpha_rad: float
) -> fits.BinTableHDU:
    beta, y, pulse_height = events.beta_rad, events.y_rad, events.pulse_height_ev
    m_lambda_aa = m_lambda(beta, alpha_rad)
    columns = [
        fits.Column("TIME", "D", "s", array=time_s),
        fits.Column("FLAG", "J", array=np.zeros(len(events), np.int32)),
        # No drift is simulated, so the angles are the same before and after its correction.
        *(fits.Column(name, "E", "rad", array=beta) for name in ("BETA", "BETA_CORR")),
        *(fits.Column(name, "E", "rad", array=y) for name in ("XDSP", "XDSP_CORR")),
        fits.Column("M_LAMBDA", "E", "Angstrom", array=m_lambda_aa),
        fits.Column("PI", "I" if _fits_int16(pulse_height) else "E", "eV", array=pulse_height),
        fits.Column("CCDNR", "B", array=ccd_number(node_of(camera, beta))),
    ]
    binned = [
        ("BETA_CHANNEL", "BETA", beta, exposure.dispersion)
        if exposure.in_beta
        else ("MLAMBDA_CHANNEL", "M_LAMBDA", m_lambda_aa, exposure.dispersion),
        ("XDSP_CHANNEL", "XDSP", y, exposure.cross_dispersion),
    ]
    cards: list = []
    for name, coordinate, values, axis in binned:
        channels = _channels(values, axis)
        columns.append(fits.Column(name, "I" if _fits_int16(channels) else "J", array=channels))
        n = len(columns)
        cards += axis_cards(COLUMN, n, axis, coordinate, is_angle=coordinate != "M_LAMBDA")
        cards += [(f"TLMIN{n}", 1), (f"TLMAX{n}", axis.size)]
    table = fits.BinTableHDU.from_columns(columns, name="EVENTS")
    table.header.extend(cards)
    return table


def _fits_int16(values: NDArray) -> bool:
    return bool(np.all((np.abs(values) < 2**15) & (values % 1 == 0)))


def _channels(values: NDArray, axis: Axis) -> NDArray[np.int32]:
    return np.floor((values.astype(float) - axis.start) / axis.step).astype(np.int32) + 1


def _node_images(camera: int, exposure: ExposureMap, alpha_rad: float) -> list[fits.ImageHDU]:
    """The map cut into nodes, each cropped to its exposed columns; a dead one is empty."""
    nodes = nodes_under(camera, exposure, alpha_rad)
    exposed = exposure.seconds.any(axis=0)
    images = []
    for node in range(NODE_COUNT):
        columns = np.flatnonzero(exposed & (nodes == node))
        if len(columns):
            seconds = exposure.seconds[:, columns[0] : columns[-1] + 1].copy()
            image = fits.ImageHDU(seconds, fits.Header(map_cards(exposure, columns[0])))
            image.header["DATAMAX"] = float(seconds.max())
        else:
            image = fits.ImageHDU(np.zeros((0, 0), np.float32))
        image.name = f"EXPMAP{node % 2}{ccd_number(node)}"
        image.header["CCDNODE"] = node % 2
        images.append(image)
    return images
