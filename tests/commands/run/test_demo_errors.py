"""Best fits, bootstrap errors and goodness of fit on the demo's simulated cluster."""

from pathlib import Path

import numpy as np
import pytest
from sampling import sample

from rgsbayes.commands.replicates.bootstrap import Bootstrap
from rgsbayes.commands.replicates.runner import Share, run_replicates
from rgsbayes.config.run import load_run
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.search.best_fit import minimise
from rgsbayes.likelihood.problem import Problem

pytestmark = pytest.mark.long

DEMO = Path(__file__).parents[3] / "runs" / "demo.yaml"
ISOTHERMAL = {
    "icm.temperature.central": {"same_as": "icm.temperature.outer"},
    "icm.temperature.radius": 30,
}


def bootstrap(problem, folder, count):
    return run_replicates(Bootstrap(problem, 1, "simulate"), folder, count, Share(), False, False)


@pytest.fixture(scope="module")
def demo():
    return Problem(load_run(DEMO), workers=1)


@pytest.fixture(scope="module")
def errors(demo, tmp_path_factory):
    return bootstrap(demo, tmp_path_factory.mktemp("bootstrap"), 200)


def test_bootstrap_errors_are_the_posteriors(demo, errors):
    posterior = sample(demo.likelihood())
    ratios = [row["sd"] for row in errors["parameters"].values()] / posterior.pooled.std(axis=0)
    print(f"bootstrap / posterior: {ratios.round(2)}; failed: {errors['failed']}")
    assert posterior.converged
    assert errors["status"] == "done"
    np.testing.assert_allclose(ratios, 1, atol=0.25)


def test_ten_seeds_reach_one_optimum(demo, errors):
    workers = Workers(demo.likelihood())
    fits = [minimise(workers, "auto", seed) for seed in range(10)]
    sd = [row["sd"] for row in errors["parameters"].values()]
    costs, spread = np.ptp([fit.cost for fit in fits]), np.ptp([fit.vector for fit in fits], 0) / sd
    print(f"range of -2 ln L: {costs:.3f}; in σ: {spread.max():.3f}; {fits[0].evaluations} calls")
    assert all(fit.converged for fit in fits)
    assert costs < 0.1
    assert spread.max() < 0.25


def test_an_isothermal_model_is_rejected_and_the_true_one_is_not(demo, errors, tmp_path):
    wrong = bootstrap(Problem(load_run(DEMO, ISOTHERMAL), 1, demo.observations), tmp_path, 100)
    for found in (errors, wrong):
        print(found["p_value"], found["goodness"], f"{found['seconds']:.0f} s")
    assert wrong["p_value"] < 0.01 < errors["p_value"]
