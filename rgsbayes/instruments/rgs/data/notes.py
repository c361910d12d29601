"""What a user is told of a file's velocity frame, and of cuts that cannot act on it."""

from collections.abc import Iterator, Sequence

from rgsbayes.datasets.selection import Selection
from rgsbayes.errors import InputError
from rgsbayes.instruments.rgs.settings.calibration import Calibration
from rgsbayes.instruments.rgs.tables.geometry import FIELD_HALF_WIDTH_ARCMIN
from rgsbayes.notes import warning

#: No order sees anything outside these wavelengths.
_BAND_AA = (3.0, 40.0)
#: A strip may be written a little wider than the CCDs, to hold all of them.
_WIDEST_ARCMIN = 3.0


def velocity_note(record: bool | None, offset_km_s: float) -> str:
    """Which frame a file's velocities are in."""
    state = {
        True: "SAS recorded the Earth's motion (up to 30 km/s), but its manuals disagree on "
        "whether it then corrects the wavelengths",
        False: "SAS did not correct the wavelengths for the Earth's motion (up to 30 km/s)",
        None: "the file does not say whether the Earth's motion (up to 30 km/s) was corrected",
    }[record]
    if offset_km_s:
        return f"{state}; the model is shifted by {offset_km_s:g} km/s."
    return f"{state}; 'velocity_offset' allows for it."


def calibration_notes(calibration: Calibration, key: str) -> Iterator[str]:
    """For data that have no matrix."""
    if not calibration.tables:
        yield f"the built-in, approximate calibration serves; '{key}' gives the real one."


def exclusion_slips(selection: Selection) -> Iterator[str]:
    for lower, upper in selection.exclude_aa:
        if upper < _BAND_AA[0] or lower > _BAND_AA[1]:
            yield warning(
                f"selection.exclude, {lower:g}–{upper:g} Å, lies outside the RGS band and excludes "
                "nothing. Energies need their unit, as in '0.52 keV'."
            )


def strip_slips(edges_arcmin: Sequence[float] | None) -> Iterator[str]:
    if edges_arcmin and max(map(abs, edges_arcmin)) > _WIDEST_ARCMIN:
        yield warning(
            f"cross_dispersion, {edges_arcmin[0]:g}′ to {edges_arcmin[-1]:g}′, reaches beyond the "
            f"CCDs, which end at ±{FIELD_HALF_WIDTH_ARCMIN:.1f}′. Bare numbers are in arcmin."
        )


def check_extracted(name: str, order: int, selection: Selection) -> list[str]:
    """Refuse a selection that leaves out a spectrum's order, and note what cannot act on it."""
    if selection.orders and order not in selection.orders:
        raise InputError(
            f"data.{name}: the spectrum is of order {order}, which selection.orders leaves out. "
            "Give the data set a selection of its own."
        )
    unused = {
        "cross_dispersion": selection.cross_dispersion_arcmin,
        "good_times": selection.good_times,
    }
    return [
        f"selection.{key} is not applied, since the spectrum is already extracted."
        for key, given in unused.items()
        if given
    ] + list(exclusion_slips(selection))
