"""Images of free-form gas on the sky, in each zone of temperature."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.numerics.thinning import evenly
from rgsbayes.results.store.free_form import StoredGas
from rgsbayes.source.sky.layouts import blob_brightness

_MOST_DRAWS = 300


class GasMaps(NamedTuple):
    """XSPEC norms per arcmin² as [band, row, column], with north up and east to the left."""

    pixel_arcmin: float
    lower: NDArray
    median: NDArray
    upper: NDArray
    #: Where blobs that only repeat the prior give most of the light, or there are none.
    is_prior: NDArray[np.bool_]


def gas_maps(gas: StoredGas, half_width_arcmin: float, size: int) -> GasMaps:
    """The 16th, 50th and 84th percentiles of each pixel."""
    pixel_arcmin = 2 * half_width_arcmin / size
    offsets = pixel_arcmin * (np.arange(size) - (size - 1) / 2)
    blobs = {key: gas[key] for key in ("east", "north", "size")}
    band = np.searchsorted(gas["band_edges"], gas["temperature"]) - 1
    norms = evenly(gas.norms, _MOST_DRAWS) @ np.eye(band[-1] + 1)[band]
    informed = np.median(norms, axis=0) * (1 - 2 * gas.statistics("around")["is_prior"])
    rows = []
    for north in offsets:
        brightness = blob_brightness(-offsets, np.full(size, north), blobs)
        rows.append(
            [*np.percentile(brightness @ norms, [16, 50, 84], axis=0), brightness @ informed]
        )
    lower, median, upper, balance = np.transpose(rows, (1, 3, 0, 2))
    return GasMaps(pixel_arcmin, lower, median, upper, balance <= 0)
