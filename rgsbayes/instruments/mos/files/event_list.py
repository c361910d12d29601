"""EPIC-MOS event lists in imaging mode."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy.wcs import WCS
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import Extension, FitsFile, open_fits
from rgsbayes.formats.sas import header as sas
from rgsbayes.formats.sas.good_times import GoodTimes, good_times_of, read_good_times, times_of
from rgsbayes.formats.sas.origin import Origin, origin_of
from rgsbayes.formats.sky.frame import Position
from rgsbayes.formats.sky.wcs_keywords import read_wcs

#: By the keyword INSTRUME.
CAMERAS = {"EMOS1": "MOS1", "EMOS2": "MOS2"}
#: The bits of FLAG that SAS's #XMMEA_EM rejects.
_REJECTED_FLAGS = 0x766BA000
_SKY_COLUMNS = ("X", "Y")
_CCDS = range(1, 8)
_ENOUGH_EVENTS = 2000


@dataclass(frozen=True)
class MosEventList:
    """The accepted events of one camera."""

    path: Path
    camera: str
    observation_id: str
    filter_name: str
    is_simulated: bool
    wcs: WCS  #: of the columns X and Y
    positions_deg: NDArray[np.float64]  #: [right ascension or declination, event]
    energy_kev: NDArray[np.float64]
    live_s: float  #: of the central CCD, before any good times of the user's
    kept_time: float  #: the share of it within those good times
    target: Position | None
    pointing: Position
    notes: tuple[str, ...]
    origin: Origin
    times: GoodTimes | None
    #: SUBMODE, if that is not the full window.
    window_mode: str
    missing_ccds: tuple[int, ...]


def read_mos_events(
    path: Path, max_pattern: int = 12, strict_flags: bool = False, good_times: Path | None = None
) -> MosEventList:
    """Keep the events that pass #XMMEA_EM, or have no flag at all, up to a PATTERN."""
    with open_fits(path) as file:
        table = file.table("EVENTS", what="an event list", max_rows=limits.MAX_EVENTS)
        camera = _camera(table)
        is_simulated = sas.is_simulated(table)
        numbers = [table.column_number(name) for name in _SKY_COLUMNS]
        keywords = [
            [f"{stem}{n}" for n in numbers] for stem in ("TCTYP", "TCRVL", "TCRPX", "TCDLT")
        ]
        wcs = read_wcs(table, keywords, "the columns X and Y have")
        if (live_s := table.number("LIVETIME")) <= 0:
            raise table.error(f"the keyword LIVETIME is {live_s:g}; it must be positive")

        x, y, height = (table.column(name) for name in (*_SKY_COLUMNS, "PI"))
        flags = table.column("FLAG", dtype=np.int64)
        cuts = {
            "no sky position or PI": (x > 0) & (y > 0) & np.isfinite(x + y + height),
            f"a PATTERN above {max_pattern}": table.column("PATTERN") <= max_pattern,
            "a bad FLAG": (flags if strict_flags else flags & _REJECTED_FLAGS) == 0,
        }
        kept_time, times = 1.0, None
        if good_times:
            times = read_good_times(good_times)
            cuts["a TIME outside good_times"] = times.contains(times_of(table, "TIME"))
            if not (kept_time := _own_times(file, table).fraction_in(times)):
                raise InputError(f"{good_times}: no good time overlaps the exposure of {path}")
        keep, notes = np.ones(len(x), bool), []
        for cause, passed in cuts.items():
            if lost := np.count_nonzero(keep & ~passed):
                notes.append(f"{lost:,} of {len(keep):,} events have {cause}, and are left out.")
            keep &= passed
        # A whole number of eV stands for the interval above it, as in SAS's spectra.
        height += 0.5 * (table.cells("PI").dtype.kind != "f")
        return MosEventList(
            path=path,
            camera=camera,
            observation_id=table.text("OBS_ID"),
            filter_name=table.text("FILTER"),
            is_simulated=is_simulated,
            wcs=wcs,
            positions_deg=np.array(wcs.wcs_pix2world(x[keep], y[keep], 1)),
            energy_kev=height[keep] / 1000,
            live_s=live_s,
            kept_time=kept_time,
            target=sas.position_of(table, *sas.TARGET_KEYWORDS),
            pointing=sas.position_of(table, "RA_NOM", "DEC_NOM") or tuple(wcs.wcs.crval),
            notes=tuple(notes),
            origin=origin_of(table),
            times=times,
            window_mode="" if "FULL" in (mode := table.text("SUBMODE")).upper() else mode,
            missing_ccds=() if is_simulated else _missing_ccds(file, table),
        )


def _camera(table: Extension) -> str:
    instrument = table.text("INSTRUME").upper()
    if instrument not in CAMERAS:
        hint = " For the RGS, use 'kind: events'." if instrument.startswith("RGS") else ""
        raise table.error(
            f"INSTRUME is {instrument or 'missing'}, but 'kind: imager' reads event lists of "
            f"{' and '.join(CAMERAS)}.{hint}"
        )
    if (mode := table.text("DATAMODE").upper()) not in ("", "IMAGING"):
        raise table.error(f"DATAMODE is {mode}, but only IMAGING data have sky positions")
    return CAMERAS[instrument]


def _missing_ccds(file: FitsFile, table: Extension) -> tuple[int, ...]:
    """Those that were lost, switched off or filtered out. Any other sees some background."""
    if table.has("CCDNR") and table.shape[0] >= _ENOUGH_EVENTS:
        present = set(np.unique(table.column("CCDNR", dtype=int) % 10).tolist())
    else:
        present = {number for number in _CCDS if file.find(f"EXPOSU{number:02d}")}
    return tuple(number for number in _CCDS if present and number not in present)


def _own_times(file: FitsFile, table: Extension) -> GoodTimes:
    """The central CCD's good times. After filtering, the data subspace names their table."""
    named = [
        table.text(f"DSREF{n}").lstrip(":").upper()
        for n in range(1, 100)
        if table.text(f"DSTYP{n}").upper() == "TIME" and table.text(f"DSREF{n}")
    ]
    return good_times_of(file.table(*named, "STDGTI01", what="an event list with good times"))
