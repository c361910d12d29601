"""A spectrum with its background and its response, and whether they go together."""

from collections.abc import Iterator

from rgsbayes.datasets.backgrounds import check_background, doubts
from rgsbayes.errors import InputError
from rgsbayes.formats.ogip.channels import check_same_channels
from rgsbayes.formats.ogip.spectrum import named_file_notes
from rgsbayes.instruments.rgs.data.partners import foreign
from rgsbayes.instruments.rgs.files.matrix import ResponseMatrix, read_matrix
from rgsbayes.instruments.rgs.files.spectrum import Hints, Spectrum, order_in, read_spectrum
from rgsbayes.instruments.rgs.settings.data import SpectrumData
from rgsbayes.notes import warning


def read_files(settings: SpectrumData) -> tuple[Spectrum, Spectrum | None, ResponseMatrix | None]:
    """A file that lacks its order or its wavelengths takes them from another."""
    partners = filter(None, (settings.response, settings.background))
    stated = order_in(settings.file, settings.header)
    if settings.order and stated not in (None, settings.order):
        raise InputError(
            f"data.{settings.name}: {settings.file} is of order {stated}, but the data set's "
            f"'order' is {settings.order}"
        )
    order = stated or settings.order or next(filter(None, map(order_in, partners)), None)
    matrix = read_matrix(settings.response, order, settings.arf) if settings.response else None
    hints = Hints(order, matrix.edges_by_number_aa if matrix else None)
    on = read_spectrum(settings.file, hints, settings.header)
    if matrix:
        check_same_channels(on, matrix)
    if on.is_template:
        raise InputError(f"{on.path}: this is a background template, not a source's spectrum")
    off = read_spectrum(settings.background, hints) if settings.background else None
    if off:
        check_same_channels(on, off)
        check_background(settings.name, on, off, off.is_template)
    return on, off, matrix


def file_notes(settings: SpectrumData, on: Spectrum, off: Spectrum | None) -> Iterator[str]:
    yield from (*on.notes, *(off.notes if off else ()))
    yield from doubts(on, off, is_poisson=not on.is_net)
    if off and not off.is_template:
        yield from foreign("background", off.path, off.origin, on.origin, of_sources=False)
    elif off and len({on.origin.observation, off.origin.observation} - {""}) > 1:
        yield warning(f"the template {off.path.name} was made for another observation.")
    yield from named_file_notes(on.named, dict(settings), not on.is_net)
