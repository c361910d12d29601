"""The one place where the kinds of an imager's data are registered."""

from rgsbayes.datasets.loading import DataKind
from rgsbayes.instruments.mos.data.events import load_events, load_simulated
from rgsbayes.instruments.mos.settings import ImagerData, SimulatedImagerData

KINDS: tuple[DataKind, ...] = (
    DataKind(ImagerData, load_events),
    DataKind(SimulatedImagerData, load_simulated),
)
