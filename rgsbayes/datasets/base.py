"""What all data sets have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Generic, Protocol

import numpy as np
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.datasets.overlap import Claim
from rgsbayes.datasets.own import OwnView
from rgsbayes.datasets.settings import DataSettings
from rgsbayes.datasets.terms import (
    ALONG,
    Drawn,
    Name,
    TermMaker,
    Unknowns,
)
from rgsbayes.datasets.views import Labels, Outlined, Projection, Series
from rgsbayes.errors import InputError
from rgsbayes.forward.emission import Emission
from rgsbayes.forward.events import EventsT
from rgsbayes.forward.simulator import Instrument
from rgsbayes.forward.tallying import Tallying
from rgsbayes.source.components.base import Component
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values
from rgsbayes.statistics.base import Statistic

#: About a third of the photons become events.
_MOST_PHOTONS = 3 * limits.MAX_EVENTS


#: Columns of a table with a row a bin.
Rows = dict[str, NDArray]
#: A background at level 1, or what gives it if its shape has parameters.
BackgroundShape = NDArray | Callable[[Values], NDArray]


class LinearFold(Protocol):
    """A source's share of a statistic's bins, which is linear in its absorbed spectra."""

    def __call__(self, emission: Emission) -> NDArray: ...

    def transposed(
        self, emission: Emission, component: Component, weights: NDArray
    ) -> list[tuple[WavelengthGrid, NDArray]]:
        """The derivatives of ``weights @ self(emission)`` by a component's absorbed spectra, as
        [node, cell] on each grid that it is asked for.
        """


class DataSet(ABC, Generic[EventsT]):
    """Bins of data, and ways to predict them. An instrument enters a run only through this."""

    #: The bins that users see, camera by camera, with at least the column ``camera``. The
    #: statistic may hold more, of a background region, after them.
    rows: Rows
    statistic: Statistic
    unit = "count"
    #: Whether the data are the `histogram` of events such as `simulate` gives.
    has_events = False
    #: False for fluxes, of which nothing can be simulated.
    has_exposure = True

    def __init__(self, settings: DataSettings, own: OwnView) -> None:
        self.own = own
        self.name, self.kind = settings.name, settings.kind_name()
        self.is_simulated, self.doppler_factor = settings.is_simulated, settings.doppler_factor
        self.notes: list[str] = []
        #: The real photons that it holds.
        self.claims: list[Claim] = []

    @property
    def size(self) -> int:
        return len(self.rows["camera"])

    @property
    def title(self) -> str:
        return f"{self.name} (simulated)" if self.is_simulated else self.name

    @property
    @abstractmethod
    def calibration(self) -> str:
        """Where the response comes from."""

    @abstractmethod
    def fold(self, example: Emission, tallying: Tallying) -> LinearFold:
        """Tally fixed photons. The result, which can be pickled, gives a source's share of the
        statistic's bins. ``example`` is the source at any valid values.
        """

    @abstractmethod
    def simulator(self, values: Values) -> Instrument[EventsT]: ...

    @abstractmethod
    def simulate(self, source: SourceModel, values: Values, seed: object, threads: int) -> EventsT:
        """New events of the source and the background, before any selection."""

    @abstractmethod
    def series(self) -> NDArray:
        """A number for each row, which the rows of one spectrum share."""

    @abstractmethod
    def places(self) -> NDArray[np.float64]:
        """Each row's middle in any units, for W²: a spectral, a spatial and a spectral column."""

    @abstractmethod
    def parts(self) -> list[tuple[dict[str, object], NDArray[np.intp]]]:
        """The labels and the rows of each line that describes these data to a user."""

    @abstractmethod
    def wavelengths_aa(self) -> NDArray[np.float64]:
        """The middle of each row."""

    @abstractmethod
    def replicate(
        self, source: SourceModel, values: Values, seed: object, errors: Drawn | None
    ) -> Statistic:
        """New data in the same bins, from photons: through a wrong instrument, given ``errors``."""

    @abstractmethod
    def term_maker(self, example: Emission, tallying: Tallying, unknowns: Unknowns) -> TermMaker:
        """What gives the instrument's terms of the error budget at any fit. It can be pickled."""

    def fwhm_aa(self) -> NDArray[np.float64] | None:
        """Of a narrow line at each row, if a search for lines should follow it."""
        return None

    def along_aa(self, unknowns: Unknowns) -> float:
        """The wavelength offset that one σ of the term `ALONG` makes."""
        return 0.0

    def exact_terms(self, unknowns: Unknowns) -> dict[Name, dict[str, float]]:
        """The terms that the fold can take exactly, with what one σ adds to each of its values."""
        offset, step_aa = self.own.wavelength_offset, self.along_aa(unknowns)
        return {ALONG: {offset.name: step_aa / offset.scale}} if step_aa else {}

    def describe(self, rows: NDArray[np.intp]) -> str:
        """Where these rows lie, for a user."""
        wavelengths_aa = self.wavelengths_aa()[rows]
        return f"{wavelengths_aa.min():.2f}–{wavelengths_aa.max():.2f} Å"

    def histogram(self, events: EventsT) -> NDArray[np.float64]:
        """The selected events in each bin, for data that `has_events`."""
        raise NotImplementedError

    def counter(self, tallying: Tallying) -> Callable[[EventsT], NDArray]:
        """What some events of the `simulator` add to the statistic's bins."""
        return self.histogram

    def backgrounds(self, tallying: Tallying) -> Sequence[tuple[str, BackgroundShape]]:
        """Each background level's name, and what it adds to the statistic's bins at value 1."""
        return []

    def views(self, redshift: float | None) -> list[Series]:
        """The panels of a report, with the lines of any hot gas at this redshift labelled."""
        bins, labels = np.arange(self.size), Labels(self.title, "", "Bin", f"{self.unit} per bin")
        return [Series(labels, bins, bins - 0.5, bins + 0.5)]

    def projections(self, simulate: Callable[[], EventsT]) -> list[Projection]:
        """Histograms of the events before selection, beside those of the model's."""
        return []

    def selection_views(self) -> list[Outlined]:
        """Histograms of the events before selection, with the edges of what is selected."""
        return []

    def write_events(self, folder: Path, source: SourceModel) -> list[Path]:
        """Write the files that the observatory would have made, for data that `is_simulated`."""
        raise NotImplementedError


class TooManyPhotons(InputError):
    """A simulation would be too large."""


def check_photons(name: str, photons: float) -> None:
    """Refuse a simulation that is too large."""
    if photons > _MOST_PHOTONS:
        raise TooManyPhotons(
            f"data.{name}: the simulation needs {photons:.3g} photons, more than the limit of "
            f"{_MOST_PHOTONS:.3g}. Check the exposure, the normalisations and their units."
        )


def check_has_image(name: str, source: SourceModel, values: Values, consequence: str) -> None:
    """Refuse a source that cannot be placed on the sky."""
    for component in source.components:
        if component.shift_weights(values, 1) is not None:
            raise InputError(
                f"data.{name}: the component {component.name} has a vprof shape, which gives its "
                f"extent only along the RGS's dispersion, so {consequence}. Use a cluster, or "
                "another shape."
            )


def background_counts(
    shapes: Sequence[tuple[str, BackgroundShape]], values: Values
) -> NDArray | float:
    """The sum of some backgrounds, each at its level."""
    parts = [values[name] * (shape(values) if callable(shape) else shape) for name, shape in shapes]
    return sum(parts[1:], parts[0]) if parts else 0.0


def joined(parts: Sequence[Rows]) -> Rows:
    """One table from several."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def series_of(data: DataSet, source: SourceModel, best: Values) -> list[Series]:
    """A data set's panels for a source at its best fit."""
    return data.views(source.gas_redshift(best))
