"""What a user is told of a file's velocity frame, and of cuts that cannot act on it."""

from rgsbayes.datasets.selection import Selection
from rgsbayes.errors import InputError


def velocity_note(name: str, corrected: bool | None, offset_km_s: float) -> str:
    """Which frame a file's velocities are in."""
    state = {
        True: "SAS corrected the wavelengths for the Earth's motion",
        False: "SAS did not correct the wavelengths for the Earth's motion (up to 30 km/s)",
        None: "the file does not say whether the Earth's motion (up to 30 km/s) was corrected",
    }[corrected]
    offset = f"; the model is shifted by {offset_km_s:g} km/s" if offset_km_s else ""
    return f"{name}: {state}{offset}."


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
        f"{name}: selection.{key} is not applied, since the spectrum is already extracted."
        for key, given in unused.items()
        if given
    ]
