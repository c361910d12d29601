"""Good time intervals."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import Extension, is_fits, open_fits
from rgsbayes.formats.text.column_pair import read_column_pair
from rgsbayes.formats.units import unit_scale

_COLUMNS = ("start", "stop")


@dataclass(frozen=True)
class GoodTimes:
    """Ascending intervals that do not overlap, in seconds of mission time."""

    start_s: NDArray[np.float64]
    stop_s: NDArray[np.float64]

    @property
    def total_s(self) -> float:
        return float(np.sum(self.stop_s - self.start_s))

    def contains(self, time_s: NDArray) -> NDArray[np.bool_]:
        begun = np.searchsorted(self.start_s, time_s, side="right")
        return begun > np.searchsorted(self.stop_s, time_s, side="right")

    def fraction_in(self, other: "GoodTimes") -> float:
        """The share of this time that is also in ``other``; 0 if there is no time at all."""
        edges = np.unique(np.concatenate([self.start_s, self.stop_s, other.start_s, other.stop_s]))
        shared = self.contains(edges[:-1]) & other.contains(edges[:-1])
        return float(np.diff(edges)[shared].sum() / (self.total_s or 1))


def read_good_times(path: Path) -> GoodTimes:
    """A GTI file as tabgtigen writes it, or a text table of start and stop times."""
    path = Path(path)
    if not is_fits(path):
        layout = "good times need two columns, start and stop"
        text = read_column_pair(path, frozenset({"start"}), frozenset({"stop"}), layout)
        start, stop = (text.values * [unit_scale(each, "s", str(path)) for each in text.units]).T
        return _merged(start, stop, str(path))
    with open_fits(path) as file:
        names = [item.name for item in file.extensions if item.has("START") and item.has("STOP")]
        if len(names) > 1 and not file.find("STDGTI", "GTI"):
            raise InputError(f"{path}: it has several tables of good times: {', '.join(names)}")
        return good_times_of(file.table("STDGTI", "GTI", *names, what="a file of good times"))


def good_times_of(table: Extension) -> GoodTimes:
    start, stop = (times_of(table, name.upper()) for name in _COLUMNS)
    return _merged(start, stop, table.where)


def times_of(table: Extension, column: str) -> NDArray[np.float64]:
    return table.column(column, "s") + table.number("TIMEZERO", 0.0)


def _merged(start: NDArray, stop: NDArray, where: str) -> GoodTimes:
    if np.any(wrong := ~(np.isfinite(start) & np.isfinite(stop) & (start <= stop))):
        row = wrong.argmax()
        raise InputError(f"{where}, row {row + 1}: {start[row]} to {stop[row]} is not an interval")
    rows = np.argsort(start)
    start, reach = start[rows], np.maximum.accumulate(stop[rows])
    opens = np.ones(len(start), bool)
    opens[1:] = start[1:] > reach[:-1]
    return GoodTimes(start[opens], reach[np.roll(opens, -1)])
