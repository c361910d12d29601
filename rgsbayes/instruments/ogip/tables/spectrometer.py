"""All that stands between the sky and one spectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rgsbayes.formats.ogip.response import Response
from rgsbayes.instruments.ogip.tables.region import Aperture


@dataclass(frozen=True)
class Spectrometer:
    #: Of the instrument. Data sets that share it share its errors.
    name: str
    response: Response
    #: Where the response comes from.
    origin: str
    exposure_s: float
    #: AREASCAL, by channel.
    area_scale: NDArray[np.float64]
    #: Without one, all of the source's light counts.
    aperture: Aperture | None
    #: Softer light is not modelled.
    lowest_kev: float
