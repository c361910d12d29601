import numpy as np
import pytest
from example_models import ROOT

from rgsbayes.config.run import load_run
from rgsbayes.inference.search.modes import find_mode
from rgsbayes.inference.space import from_scores
from rgsbayes.likelihood.problem import Problem
from rgsbayes.numerics.random import generator

RUN = ROOT / "runs" / "scattering.yaml"
TRANSPARENT = {"ism.scattering": False, "ism.velocities.thermal": True}


def fit(problem):
    """Each parameter's best value and its error, in Laplace's approximation; and ln L."""
    likelihood, random = problem.likelihood(), generator("scattering fit")
    mode, free = find_mode(likelihood, random), likelihood.parameters
    best = from_scores(free, mode.scores)
    errors = from_scores(free, random.multivariate_normal(mode.scores, mode.covariance, 4000)).std(
        0
    )
    print("chi2 and bins:", likelihood.goodness(best), "ln L:", likelihood.log_likelihood(best))
    found = dict(zip((each.name for each in free), np.transpose([best, errors]), strict=True))
    print(*(f"{name}: {value:.4g} ± {sd:.2g}" for name, (value, sd) in found.items()), sep="\n")
    return found, likelihood.log_likelihood(best)


@pytest.mark.long
def test_scattering_measures_turbulence_and_ignoring_it_lowers_iron():
    problem = Problem(load_run(RUN), workers=1)
    found, log_likelihood = fit(problem)
    turbulence, error = found["ism.velocities.turbulence"]
    assert abs(turbulence - 100) < 3.5 * error
    assert error < 50
    iron, error = found["ism.abundances.Fe"]
    assert abs(iron - 0.7) < 3.5 * error

    # The two fits share their events, so their difference has little noise.
    ignored, worse = fit(Problem(load_run(RUN, TRANSPARENT), workers=1, known=problem.observations))
    assert ignored["ism.abundances.Fe"][0] < iron
    assert worse < log_likelihood - 10
