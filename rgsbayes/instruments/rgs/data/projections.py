"""The three projections of RGS events, as in figures 11 to 13 of the paper."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.views import Labels, Projection
from rgsbayes.instruments.rgs.simulator.events import Events

#: Each coordinate's label, range and number of bins.
AXES = {
    "beta": ("β (mrad)", (36.0, 76.0), 400),
    "y": ("Cross-dispersion (mrad)", (-0.8, 0.8), 64),
    "pulse_height": ("Pulse height (keV)", (0.1, 2.6), 125),
}
PROJECTIONS = (("beta", "y"), ("beta", "pulse_height"), ("y", "pulse_height"))


def project(events: Events) -> list[NDArray]:
    """The histograms of `PROJECTIONS`."""
    columns = {
        "beta": 1e3 * events.beta_rad,
        "y": 1e3 * events.y_rad,
        "pulse_height": 1e-3 * (events.pulse_height_ev + 0.5),
    }
    return [
        np.histogram2d(
            columns[pair[0]],
            columns[pair[1]],
            bins=[AXES[name][2] for name in pair],
            range=[AXES[name][1] for name in pair],
        )[0]
        for pair in PROJECTIONS
    ]


def projections_of(title: str, data: Events, model: Events) -> Iterator[Projection]:
    """One camera's events, beside as many as the model gives in the same exposure."""
    for (x, y), *pair in zip(PROJECTIONS, project(data), project(model), strict=True):
        labels = Labels(title, "", AXES[x][0], AXES[y][0])
        yield Projection(labels, (*AXES[x][1], *AXES[y][1]), np.array(pair))
