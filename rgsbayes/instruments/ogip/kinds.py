"""The one place where the kinds of these spectra are registered."""

from rgsbayes.datasets.loading import DataKind
from rgsbayes.instruments.ogip.data.spectrum import SimulatedSpectrumSet, load_spectrum
from rgsbayes.instruments.ogip.settings import OgipData, SimulatedOgipData

KINDS: tuple[DataKind, ...] = (
    DataKind(OgipData, load_spectrum),
    DataKind(SimulatedOgipData, SimulatedSpectrumSet),
)
