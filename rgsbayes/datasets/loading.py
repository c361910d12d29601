"""How a kind of data is read or simulated."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar, cast

from rgsbayes.datasets.base import DataSet
from rgsbayes.datasets.own import OwnView
from rgsbayes.datasets.settings import DataSettings
from rgsbayes.errors import InputError
from rgsbayes.forward.events import EventTable
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values
from rgsbayes.syntax.parameters import ParameterSet


class Observed(Protocol):
    """Events with the instrument that recorded them, before any selection."""

    @property
    def events(self) -> EventTable: ...


ObservedT = TypeVar("ObservedT", bound=Observed)
SettingsT = TypeVar("SettingsT", bound=DataSettings)


class Loader:
    """What the data sets of one run share while they are loaded.

    ``observations`` holds the events that are already read or simulated, and gains the rest.
    """

    def __init__(
        self,
        source: SourceModel,
        parameters: ParameterSet,
        threads: int,
        observations: dict[str, Observed],
    ) -> None:
        self.source, self.parameters, self.threads = source, parameters, threads
        self._observations = observations
        self._seeds_used: Counter[int] = Counter()

    def observation(self, name: str, make: Callable[[], ObservedT]) -> ObservedT:
        """A data set's events, which a new selection need not read or simulate again."""
        if name not in self._observations:
            self._observations[name] = make()
        return cast(ObservedT, self._observations[name])

    def own_view(self, settings: DataSettings) -> OwnView:
        return OwnView.of(settings, self.parameters, self.source)

    def truth(self, settings: DataSettings, seed: int) -> tuple[Values, object]:
        """The values and the label of the random stream from which a data set is simulated."""
        if settings.selection.good_times:
            raise InputError(
                f"data.{settings.name}: simulated data have no times for selection.good_times"
            )
        if self.parameters.without_value:
            raise InputError(
                f"data.{settings.name} is simulated, so every free parameter needs a 'value' as "
                f"its truth. These have none: {', '.join(self.parameters.without_value)}"
            )
        # Data sets that share a seed still get photons of their own.
        label = seed, self._seeds_used[seed]
        self._seeds_used[seed] += 1
        return self.parameters.values(), label


@dataclass(frozen=True)
class DataKind(Generic[SettingsT]):
    """A section of the run file, and what makes a data set of it."""

    settings: type[SettingsT]
    load: Callable[[SettingsT, Loader], DataSet]
