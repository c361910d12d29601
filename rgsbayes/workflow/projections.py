"""The three projections of RGS events, as in figures 11 to 13 of the paper."""

import numpy as np
from numpy.typing import NDArray

from rgsbayes.instrument.events import Events
from rgsbayes.results.panels import Labels, Projection
from rgsbayes.source.parameter import Values
from rgsbayes.workflow.datasets.events import EventSet
from rgsbayes.workflow.problem import Problem
from rgsbayes.workflow.views import title_of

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


def projections_of(problem: Problem, best: Values) -> list[Projection]:
    """Each camera's events, beside as many as the best fit gives in the same exposure."""
    found = []
    for index, data in enumerate(problem.data.values()):
        if not isinstance(data, EventSet):
            continue
        seed = ("projections", problem.run.sampler.seed, index)
        both = data.observation.events, problem.simulate_one(data, best, seed, problem.threads)
        for camera in data.cameras:
            histograms = (project(events[events.camera == camera.number]) for events in both)
            for (x, y), *pair in zip(PROJECTIONS, *histograms, strict=True):
                labels = Labels(f"{title_of(data)}, {camera.name}", "", AXES[x][0], AXES[y][0])
                found.append(Projection(labels, (*AXES[x][1], *AXES[y][1]), np.array(pair)))
    return found
