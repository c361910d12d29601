"""Whether a spectrum and its background go together, whatever their instrument."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.formats.ogip.spectrum import Spectrum
from rgsbayes.notes import warning

NO_BACKGROUND = "no 'background' is given, so none is modelled."


def check_background(name: str, on: Spectrum, off: Spectrum, is_template: bool = False) -> None:
    """Refuse a pair that cannot be meant. A template's header says little of what it is."""
    if on.is_net:
        raise InputError(
            f"data.{name}.background: {on.path} is already background-subtracted (HDUCLAS2 = NET). "
            "Leave the background out, or use the total spectrum (for the RGS, SBSPEC)."
        )
    if off.is_net and not is_template:
        raise InputError(f"{off.path}: a net spectrum cannot serve as a background")
    # Two spectra that are blank, or even, may be alike by chance.
    is_one_table = on.kind == off.kind and on.path.samefile(off.path)
    if np.array_equal(on.counts, off.counts) and (is_one_table or np.ptp(on.counts)):
        raise InputError(f"data.{name}: file and background are the same, {on.path}")
    if (on.kind, off.kind) == ("BKG", "TOTAL") and not is_template:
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


def background_ratio(on: Spectrum, off: Spectrum, used: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The background under the source for each count beside it; 0 in channels that are not used."""
    for each in (on, off):
        if (each.grasp[used] <= 0).any():
            raise InputError(f"{each.path}: BACKSCAL is not positive in some good channels")
    return np.divide(on.grasp, off.grasp, out=np.zeros(len(used)), where=used)


def doubts(on: Spectrum, off: Spectrum | None, is_poisson: bool) -> Iterator[str]:
    """What may be meant, but is more often a slip."""
    if on.kind == "BKG":
        yield warning(
            f"{on.path.name} is a background (HDUCLAS2 = BKG), but is fitted as the source."
        )
    for each in (on, off):
        if each and each.systematic is not None and is_poisson:
            yield warning(
                f"{each.path.name}: its SYS_ERR is not used, since counts have a Poisson "
                "likelihood. 'uncertainties' allows for errors of the calibration."
            )
