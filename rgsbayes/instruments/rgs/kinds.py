"""The one place where the kinds of RGS data are registered."""

from rgsbayes.datasets.loading import DataKind
from rgsbayes.instruments.rgs.data.events import load_events, load_simulated
from rgsbayes.instruments.rgs.data.fluxed import FluxedSet
from rgsbayes.instruments.rgs.data.spectrum import SpectrumSet
from rgsbayes.instruments.rgs.settings.data import (
    EventsData,
    FluxedData,
    SimulatedData,
    SpectrumData,
)

KINDS: tuple[DataKind, ...] = (
    DataKind(EventsData, load_events),
    DataKind(
        SpectrumData,
        lambda given, loader: SpectrumSet(given, loader.own_view(given), loader.source),
    ),
    DataKind(
        FluxedData, lambda given, loader: FluxedSet(given, loader.own_view(given), loader.source)
    ),
    DataKind(SimulatedData, load_simulated),
)
