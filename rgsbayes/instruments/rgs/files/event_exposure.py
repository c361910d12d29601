"""The exposure that goes with an event list, for all its time or a part of it."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from rgsbayes import limits
from rgsbayes.errors import InputError, mismatch
from rgsbayes.formats.fits.file import Extension, FitsFile, open_fits
from rgsbayes.formats.sas.good_times import GoodTimes, good_times_of
from rgsbayes.instruments.rgs.files import exposure_file, sas_header
from rgsbayes.instruments.rgs.tables.chips import ccds_under
from rgsbayes.instruments.rgs.tables.exposure import ExposureMap

#: Of a CCD's columns.
_SLIVER = 0.1


def read_exposure(
    file: FitsFile,
    events: Extension,
    exposure_map: Path | None,
    good_times: GoodTimes | None,
    alpha_rad: float,
) -> ExposureMap:
    """From the EXPMAP file if one is given, else from the node maps inside the event list.

    With ``good_times``, each CCD keeps the share of its own good time that lies within them.
    """

    def kept(ccd: int) -> float:
        return 1.0 if good_times is None else _own_times(file, ccd).fraction_in(good_times)

    if exposure_map is None:
        nodes = exposure_file.read_node_maps(file)
        if not any(part.seconds.any() for _, part in nodes):
            raise InputError(
                f"{file.path}: it has no EXPMAP extensions with any exposure; give the EXPMAP "
                "file as exposure_map"
            )
        parts = [
            exposure_file.scaled(part, kept(ccd)) if part.seconds.any() else part
            for ccd, part in nodes
        ]
        return exposure_file.join_node_maps(parts, events)

    exposure = _read_combined(exposure_map, events)
    ccds, live = (
        ccds_under(sas_header.one_camera_of(events), exposure, alpha_rad),
        exposure.seconds.any(axis=0),
    )
    # The CCDs lie a little differently in each observation. A sliver belongs to a neighbour.
    numbers, columns = np.unique(ccds[live], return_counts=True)
    is_whole = np.isin(ccds, numbers[columns > _SLIVER * np.bincount(ccds)[numbers]]) & live
    if is_whole.any():
        ccds = ccds[ndimage.distance_transform_edt(~is_whole, return_indices=True)[1][0]]
    factors = np.ones(len(ccds))
    for ccd in np.unique(ccds[live]):
        factors[ccds == ccd] = kept(ccd)
    return exposure_file.scaled(exposure, factors)


def _read_combined(path: Path, events: Extension) -> ExposureMap:
    with open_fits(path) as file:
        image = exposure_file.combined_image(file)
        for keyword in ("INSTRUME", "OBS_ID", "EXP_ID"):
            mine, theirs = image.text(keyword), events.text(keyword)
            if mine and theirs and mine.upper().lstrip("0") != theirs.upper().lstrip("0"):
                raise mismatch(path, events.path, keyword, mine, theirs)
        exposure = exposure_file.read_map(image)
        if not exposure.seconds.any():
            raise image.error("the exposure map is zero everywhere")
        return exposure


def _own_times(file: FitsFile, ccd: int) -> GoodTimes:
    table = file.find(f"STDGTI{ccd:02d}", "STDGTI", "GTI")
    if table is None:
        raise InputError(
            f"{file.path}: good_times needs the table STDGTI{ccd:02d}, to scale the exposure of "
            f"CCD {ccd}"
        )
    table.check_rows(limits.MAX_TABLE_ROWS)
    return good_times_of(table)
