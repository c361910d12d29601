"""An imager's events, real or simulated."""

from dataclasses import dataclass

from numpy.typing import NDArray

from rgsbayes.forward.events import EventTable


@dataclass(frozen=True)
class ImagerEvents(EventTable):
    """One row an event. Offsets are from the source's centre."""

    east_arcmin: NDArray
    north_arcmin: NDArray
    energy_kev: NDArray  #: as measured
