"""What all data sets have in common."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rgsbayes.errors import InputError
from rgsbayes.forward.emission import Emission
from rgsbayes.instrument.interface import Instrument
from rgsbayes.observation import limits
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values

#: About a third of the photons become events.
_MOST_PHOTONS = 3 * limits.MAX_EVENTS

#: Columns of a table with a row a bin.
Rows = dict[str, NDArray]


class Statistic(Protocol):
    """See `rgsbayes.statistics.poisson`."""

    observed: NDArray[np.float64]
    saturated: float
    saturated_by_bin: NDArray[np.float64]

    def log_likelihood(self, expected: ArrayLike) -> float: ...

    def residuals(self, expected: ArrayLike) -> NDArray[np.float64]: ...

    def variance(self, expected: ArrayLike) -> NDArray[np.float64]: ...


def mean_of(statistic: Any, expected: NDArray) -> NDArray[np.float64]:
    """The expected data, with any background that the statistic finds by itself."""
    return statistic.total(expected) if hasattr(statistic, "total") else expected.astype(float)


@dataclass(frozen=True)
class Tallying:
    """How the fixed photons of one likelihood are drawn."""

    seed: int
    photons: int
    threads: Executor


class DataSet:
    """Bins of data, and ways to predict them. An instrument enters a run only through this."""

    name: str
    kind: str
    notes: list[str]
    stretch: float  #: 1 + velocity offset / c
    #: The bins that users see, camera by camera, with at least the column ``camera``. The
    #: statistic may hold more, of a background region, after them.
    rows: Rows
    statistic: Statistic
    statistic_name: str
    unit = "count"
    #: Whether the data are the `histogram` of events such as `simulate` gives.
    has_events = False

    @property
    def calibration(self) -> str:
        """Where the response comes from."""
        raise NotImplementedError

    @property
    def size(self) -> int:
        return len(self.rows["camera"])

    def fold(self, example: Emission, tallying: Tallying) -> Callable[[Emission], NDArray]:
        """Tally fixed photons. The result, which can be pickled, gives a source's share of the
        statistic's bins. ``example`` is the source at any valid values.
        """
        raise NotImplementedError

    def simulator(self, values: Values) -> Instrument:
        raise NotImplementedError

    def simulate(self, source: SourceModel, values: Values, seed: object, threads: int) -> Any:
        """New events of the source and the background, before any selection."""
        raise NotImplementedError

    def histogram(self, events: Any) -> NDArray[np.float64]:
        """The selected events in each bin."""
        raise NotImplementedError

    def counter(self, tallying: Tallying) -> Callable[[Any], NDArray]:
        """What some events of the `simulator` add to the statistic's bins."""
        return self.histogram

    def series(self) -> NDArray:
        """A number for each row, which the rows of one spectrum share."""
        raise NotImplementedError

    def places(self) -> NDArray[np.float64]:
        """Each row's middle in any units, for W²: a spectral, a spatial and a spectral column."""
        raise NotImplementedError

    def parts(self) -> list[tuple[dict[str, object], NDArray[np.intp]]]:
        """The labels and the rows of each line that describes these data to a user."""
        raise NotImplementedError

    def backgrounds(self, tallying: Tallying) -> list[tuple[str, NDArray]]:
        """Each background level's name, and what it adds to the statistic's bins at value 1."""
        return []

    def fitted_background(self, expected: NDArray) -> NDArray:
        """Any background in `rows` that the statistic finds by itself."""
        return np.zeros(self.size)


def check_photons(name: str, photons: float) -> None:
    """Refuse a simulation that is too large."""
    if photons > _MOST_PHOTONS:
        raise InputError(
            f"data.{name}: the simulation needs {photons:.3g} photons, more than the limit of "
            f"{_MOST_PHOTONS:.3g}. Check the exposure, the normalisations and their units."
        )


def joined(parts: Sequence[Rows]) -> Rows:
    """One table from several."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
