"""Notices an event list that was filtered in time after its exposure was worked out."""

import re

import numpy as np

from rgsbayes import limits
from rgsbayes.formats.fits.file import Extension, FitsFile
from rgsbayes.formats.sas.good_times import GoodTimes, good_times_of, times_of
from rgsbayes.instruments.rgs.tables.exposure import ExposureMap
from rgsbayes.notes import warning

#: The good time is cut into this many parts, or fewer if one could be empty by chance.
_PARTS = 100
_EVENTS_IN_A_PART = 30
#: Exposure beyond the good time by more than this factor is not rounding.
_EXCESS = 1.02
_ADVICE = (
    "If the list was filtered in time after rgsproc, fluxes will be too low: use the whole list "
    "with selection.good_times, or give the times to rgsproc"
)


def filtering_notes(file: FitsFile, events: Extension, exposure: ExposureMap) -> list[str]:
    """Compare the longest of the CCDs' good times with the exposure, and with the events' times."""
    tables = [each for each in file.extensions if re.fullmatch(r"STDGTI\d*", each.name)]
    for table in tables:
        table.check_rows(limits.MAX_TABLE_ROWS)
    times = max(map(good_times_of, tables), key=lambda each: each.total_s, default=None)
    if times is None:
        return []
    if (longest_s := float(exposure.seconds.max())) > _EXCESS * times.total_s:
        cause = (
            f"the exposure reaches {longest_s:.0f} s, but the good time is {times.total_s:.0f} s"
        )
    elif events.has("TIME") and (share := _empty_share(times, events)):
        cause = f"{share:.0%} or more of the good time has no events"
    else:
        return []
    return [warning(f"{cause}. {_ADVICE}")]


def _empty_share(times: GoodTimes, events: Extension) -> float:
    parts = min(_PARTS, events.shape[0] // _EVENTS_IN_A_PART)
    if parts < 2 or times.total_s == 0:
        return 0.0
    elapsed_s = np.repeat(np.append(0, np.cumsum(times.stop_s - times.start_s)), 2)[1:-1]
    clock_s = np.column_stack([times.start_s, times.stop_s]).ravel()
    edges_s = np.interp(np.linspace(0, times.total_s, parts + 1), elapsed_s, clock_s)
    return float(np.mean(np.histogram(times_of(events, "TIME"), edges_s)[0] == 0))
