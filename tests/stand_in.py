"""A stand-in for a Problem, with an analytic likelihood, for testing runs quickly."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from analytic import LeastSquares, uniform

from rgsbayes.commands.run import recorder
from rgsbayes.config.sampler import SamplerSettings
from rgsbayes.syntax.constraints import Constraints


@pytest.fixture(autouse=True, scope="module")
def without_products():
    """Import this beside `StandIn`, which has no source or data to predict from."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recorder, "add_products", lambda *_: {})
        yield


class Tallied(LeastSquares):
    """A unit Gaussian whose centre is off by ``noise``/√photons, in a way that the seed picks."""

    needs_correction = False

    def __init__(self, problem, seed, photons):
        self.parameters = problem.run.parameters.free
        self.problem = problem
        self.centre = (1 if seed is None else -1) * problem.noise / np.sqrt(photons)

    def residuals(self, vector):
        self.problem.on_evaluation()
        return vector - np.eye(vector.size)[0] * self.centre

    def on_tallies_of(self, other):
        return other

    def level_error(self, other, vector):
        return 0.0

    def approximations(self):
        return []

    def goodness(self, vector):
        return self.problem.chi2, 100

    def observed(self):
        return {"mock": self.problem.counts}


class StandIn:
    statistic = "poisson"
    marginalises = False
    chi2 = 100.0
    counts = np.arange(100)

    def __init__(self, noise=0.0, photons=None, file=None, half_width=10, **sampler):
        settings = SamplerSettings(**sampler)
        self.noise = noise
        self.photons = photons or 100
        self.notes = ["A note from [bold]the data."]
        self.calibration = {"mock": "built-in"}
        self.run = SimpleNamespace(
            path=Path("run.yaml"),
            resolved={
                "model": {"half_width": half_width},
                "data": {"mock": {"file": file and str(file)}},
                "selection": {"orders": [1, 2]},
                "sampler": settings.written(),
            },
            own_code={},
            source=SimpleNamespace(atomic_data=(), components=()),
            constraints=Constraints(),
            input_files=(file,) if file else (),
            parameters=SimpleNamespace(free=uniform(2, -half_width, half_width), from_vector=list),
            likelihood=SimpleNamespace(seed=1, photons=photons),
            sampler=settings,
        )

    def on_evaluation(self):
        pass

    def likelihood(self, seed=None, photons=None, fineness=0):
        return Tallied(self, seed, photons)
