"""A spectrum's background file, and whether the two go together."""

from collections.abc import Iterator

from rgsbayes.errors import InputError
from rgsbayes.formats.ogip.channels import check_same_channels
from rgsbayes.instruments.rgs.data.partners import foreign
from rgsbayes.instruments.rgs.files.spectrum import Hints, Spectrum, read_spectrum
from rgsbayes.instruments.rgs.settings.data import SpectrumData
from rgsbayes.notes import warning


def read_background(
    name: str, settings: SpectrumData, on: Spectrum, hints: Hints
) -> Spectrum | None:
    if on.is_template:
        raise InputError(f"{on.path}: this is a background template, not a source's spectrum")
    if settings.background is None:
        return None
    if on.is_net:
        raise InputError(
            f"data.{name}.background: {on.path} is already background-subtracted (HDUCLAS2 = NET). "
            "Leave the background out, or use the total spectrum (SBSPEC)."
        )
    off = read_spectrum(settings.background, hints)
    check_same_channels(on, off)
    if off.is_net and not off.is_template:
        raise InputError(f"{off.path}: a net spectrum cannot serve as a background")
    if settings.background.samefile(settings.file):
        raise InputError(f"data.{name}: file and background are the same, {on.path}")
    if (on.kind, off.kind) == ("BKG", "TOTAL") and not off.is_template:
        raise InputError(
            f"data.{name}: file and background are swapped: {on.path} has HDUCLAS2 = BKG, and "
            f"{off.path} has TOTAL"
        )
    if on.has_back_scale != off.has_back_scale:
        lacking, other = (off, on) if on.has_back_scale else (on, off)
        raise InputError(
            f"{lacking.path}: it has no BACKSCAL, while {other.path} has, so the ratio of their "
            "regions is unknown"
        )
    for each in (on, off):
        if (each.back_scale[on.good & off.good] <= 0).any():
            raise InputError(f"{each.path}: BACKSCAL is not positive in some good channels")
    return off


def doubts(on: Spectrum, off: Spectrum | None) -> Iterator[str]:
    """What may be meant, but is more often a slip."""
    if on.kind == "BKG":
        yield warning(
            f"{on.path.name} is a background (HDUCLAS2 = BKG), but is fitted as the source."
        )
    if off and not off.is_template:
        yield from foreign("background", off.path, off.origin, on.origin, of_sources=False)
    elif off and off.origin.observation not in (
        "",
        on.origin.observation or off.origin.observation,
    ):
        yield warning(f"the template {off.path.name} was made for another observation.")
    for each in (on, off):
        if each and each.systematic is not None and not on.is_net:
            yield warning(
                f"{each.path.name}: its SYS_ERR is not used, since counts have a Poisson "
                "likelihood. 'uncertainties' allows for errors of the calibration."
            )
