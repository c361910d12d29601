"""What every photon simulator offers."""

from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from rgsbayes.forward.events import EventTable

Detected = TypeVar("Detected", bound=EventTable, covariant=True)


class Instrument(Protocol[Detected]):
    """Turns sky photons into events. A flux Q sends it Q × `area_cm2` × `exposure_s` photons."""

    @property
    def event_type(self) -> type[Detected]: ...

    @property
    def band_aa(self) -> tuple[float, float]:
        """The true wavelengths that it takes."""

    @property
    def area_cm2(self) -> float:
        """No photon sees a larger effective area."""

    @property
    def exposure_s(self) -> float:
        """No pixel is exposed for longer."""

    def detect(
        self,
        key: np.uint64,
        start: int,
        wavelength_aa: NDArray,
        theta_arcmin: NDArray,
        phi_arcmin: NDArray,
        shift_aa: NDArray,
        /,
    ) -> Detected:
        """The events of photons ``start``, ``start + 1``, … of the random stream ``key``."""
