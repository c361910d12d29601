"""A spectrum with the spectrometer that recorded it, before any selection."""

from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.datasets.backgrounds import check_background, doubts
from rgsbayes.errors import mismatch
from rgsbayes.formats.ogip.response import ChannelGrid
from rgsbayes.formats.ogip.spectrum import named_file_notes
from rgsbayes.instruments.ogip.data.apertures import aperture_of, without_loss
from rgsbayes.instruments.ogip.files.labels import Labels, partner_notes
from rgsbayes.instruments.ogip.files.response import ResponseFiles, read_files
from rgsbayes.instruments.ogip.files.spectrum import Noise, Spectrum, read_spectrum
from rgsbayes.instruments.ogip.selection import given_band
from rgsbayes.instruments.ogip.settings import AnyOgipData, OgipData, SimulatedOgipData
from rgsbayes.instruments.ogip.tables import builtin
from rgsbayes.instruments.ogip.tables.spectrometer import Spectrometer
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values

EVERYWHERE = (0.0, np.inf)
#: The atomic tables end at 0.1 keV, and a grid reaches further than its light. Others start at 0.
_LOWEST_TABULATED_KEV, _LOWEST_KEV = 0.112, 0.01
#: A grating's own wavelengths and its matrix's may differ by this share of a channel.
_SAME_CHANNEL = 0.25


@dataclass(frozen=True)
class Extracted:
    """Real spectra, on all the channels of their response."""

    meter: Spectrometer
    on: Spectrum
    off: Spectrum | None
    notes: list[str]


def read_observation(settings: OgipData, source: SourceModel, values: Values) -> Extracted:
    on = read_spectrum(settings.file, settings.row, settings.header)
    off = _background(settings, on)
    files = read_files(
        settings.response, settings.arf, given_band(settings.selection) or EVERYWHERE
    )
    notes = [*on.notes, *(off.notes if off else ())]
    given = dict(settings) | {"response": settings.response[0]}
    notes += named_file_notes(on.named, given, not (on.is_net or settings.declines_background))
    for path, labels in files.labels.items():
        what = "ARF" if path == settings.arf else "response"
        notes += partner_notes(what, path, labels, on.path, on.labels)
    if off and settings.background:
        # Backgrounds are often of blank sky, or of the night Earth.
        own = replace(off.labels, observation="")
        notes += partner_notes("background", off.path, own, on.path, on.labels)
    notes += doubts(on, off, is_poisson=on.noise is not Noise.STATED)
    grid, matrix = files.response.channels, settings.response[0]
    on, off = _aligned(on, grid, matrix, notes), off and _aligned(off, grid, matrix, notes)
    if off:
        on = replace(on, good=on.good & off.good)
    meter = _spectrometer(settings, files, on.labels, on.exposure_s, source, values, notes)
    return Extracted(replace(meter, area_scale=on.area_scale), on, off, list(dict.fromkeys(notes)))


def planned(
    settings: SimulatedOgipData, source: SourceModel, values: Values
) -> tuple[Spectrometer, Labels, list[str]]:
    """The spectrometer of a simulation, what its files call it, and notes."""
    if settings.response:
        files = read_files(settings.response, settings.arf, EVERYWHERE)
    else:
        files = ResponseFiles(builtin.builtin_response(), {}, None)
    notes, labels = ["these data are simulated."], Labels(instrument=builtin.NAME)
    for path, labels in files.labels.items():  # The last, an ARF's, knows a grating's order.
        first = settings.response[0]
        notes += partner_notes("file", path, labels, first, files.labels[first])
    return (
        _spectrometer(settings, files, labels, settings.exposure_s, source, values, notes),
        labels,
        notes,
    )


def _spectrometer(
    settings: AnyOgipData,
    files: ResponseFiles,
    labels: Labels,
    exposure_s: float,
    source: SourceModel,
    values: Values,
    notes: list[str],
) -> Spectrometer:
    aperture, of_aperture = aperture_of(settings, source, values, labels)
    response, of_area = without_loss(settings, files.response, aperture, files.loss)
    notes += of_aperture + of_area
    return Spectrometer(
        labels.name or settings.name,
        response,
        " and ".join(path.name for path in files.labels) or builtin.ORIGIN,
        exposure_s,
        np.ones(response.channels.count),
        aperture,
        _LOWEST_TABULATED_KEV if source.atomic_data else _LOWEST_KEV,
    )


def _background(settings: OgipData, on: Spectrum) -> Spectrum | None:
    off = None if settings.declines_background else on.beside
    if settings.background:
        off = read_spectrum(settings.background, settings.background_row, None, settings.row)
    if off:
        check_background(settings.name, on, off)
    return off


def _aligned(spectrum: Spectrum, grid: ChannelGrid, matrix: Path, notes: list[str]) -> Spectrum:
    """On the matrix's channels. Those that the file leaves out are bad."""
    count, before = len(spectrum.counts), spectrum.first_channel - grid.first
    if count == grid.count and abs(before) <= 1:
        if before:
            notes.append(
                f"{spectrum.path.name} counts its channels from {spectrum.first_channel}, and "
                f"{matrix.name} from {grid.first}. They are paired in order, as XSPEC does."
            )
        before = 0
    elif spectrum.all_channels != grid.count or not 0 <= before <= grid.count - count:
        own = f"{count} channels from {spectrum.first_channel}"
        raise mismatch(
            spectrum.path, matrix, "channel grid", own, f"{grid.count} from {grid.first}"
        )
    if spectrum.middles_aa is not None:
        lower, upper = (each[before : before + count] for each in (grid.lower_kev, grid.upper_kev))
        stated_kev = HC_KEV_AA / np.maximum(spectrum.middles_aa, 1e-9)
        if np.median(np.abs(stated_kev - (lower + upper) / 2) / (upper - lower)) > _SAME_CHANNEL:
            ends = (stated_kev[[0, -1]], [lower[0], upper[-1]])
            spans = ("{:.4g} to {:.4g} keV".format(*each) for each in ends)
            raise mismatch(spectrum.path, matrix, "channel grid (BIN_LO and BIN_HI)", *spans)
    padded = {
        each.name: np.pad(column, (before, grid.count - count - before))
        for each in fields(spectrum)
        if isinstance(column := getattr(spectrum, each.name), np.ndarray)
    }
    return replace(spectrum, **padded)  # type: ignore[arg-type]
