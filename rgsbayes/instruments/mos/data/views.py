"""How an imager's data are cut into the panels of a report."""

from collections.abc import Iterator

import numpy as np

from rgsbayes.datasets.base import DataSet
from rgsbayes.datasets.views import Labels, Series


def annuli_of(data: DataSet) -> Iterator[Series]:
    """An image's counts against radius, and then the spectrum of each annulus."""
    inner, outer, title = data.rows["radius_lo"], data.rows["radius_hi"], data.title
    lo, hi = data.rows["energy_lo"], data.rows["energy_hi"]
    band = f"{lo.min():.3g}–{hi.max():.3g} keV"
    labels = Labels(f"{title}, by radius", band, "Radius (arcmin)", "Counts per arcmin")
    yield Series(labels, np.arange(data.size), inner, outer)
    for radius in np.unique(inner):
        bins = np.flatnonzero(inner == radius)
        annulus = f"{radius:g}′ to {outer[bins[0]]:g}′"
        labels = Labels(f"{title}, by annulus", annulus, "Energy (keV)", "Counts per keV", (), True)
        yield Series(labels, bins, lo[bins], hi[bins])
