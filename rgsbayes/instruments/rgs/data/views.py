"""How RGS data are cut into the panels of a report."""

from collections.abc import Iterator

import numpy as np

from rgsbayes.datasets.base import DataSet
from rgsbayes.datasets.views import Labels, Series
from rgsbayes.formats.typeset import readable_unit

#: Rest wavelengths in Å. Where labels would collide, the earlier one is shown.
LINES = (
    *((18.97, "O VIII"), (15.01, "Fe XVII"), (17.07, "Fe XVII"), (12.13, "Ne X")),
    *((21.60, "O VII"), (24.78, "N VII"), (33.74, "C VI"), (8.42, "Mg XII"), (6.18, "Si XIV")),
    *((10.62, "Fe XXIV"), (11.17, "Fe XXIV"), (11.74, "Fe XXIII"), (12.84, "Fe XX")),
    *((13.45, "Ne IX"), (14.21, "Fe XVIII"), (16.01, "O VIII"), (9.17, "Mg XI")),
    *((6.65, "Si XIII"), (22.10, "O VII"), (28.79, "N VI")),
)


def spectra_of(data: DataSet, redshift: float | None) -> Iterator[Series]:
    """A figure for each order, and a panel for each strip, with the cameras added together."""
    rows, is_density = data.rows, not data.has_exposure
    marks = []
    if redshift is not None:
        marks = [(data.doppler_factor * (1 + redshift) * rest_aa, name) for rest_aa, name in LINES]
    lo, hi = rows["cross_dispersion_lo"], rows["cross_dispersion_hi"]
    # The one strip of an extracted spectrum changes its width along the dispersion.
    strips = np.round(lo, 3) if data.has_events else np.zeros(data.size)
    unit = f"Flux ({readable_unit(data.unit)})" if is_density else "Counts per Å"
    for order in np.unique(rows["order"]):
        in_order = rows["order"] == order
        cameras = " + ".join(dict.fromkeys(rows["camera"][in_order]))
        for strip in np.unique(strips[in_order])[::-1]:
            bins = np.flatnonzero(in_order & (strips == strip))
            title = f"{np.median(lo[bins]):+.2f}′ to {np.median(hi[bins]):+.2f}′".replace("-", "−")
            figure = f"{data.title}, {cameras}, order {order}"
            labels = Labels(figure, title, "Wavelength (Å)", unit, marks)
            ends = rows["wavelength_lo"][bins], rows["wavelength_hi"][bins]
            yield Series(labels, bins, *ends, is_density)
