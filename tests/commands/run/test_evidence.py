"""dynesty on simulated RGS data, against emcee and against direct integration."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import logsumexp

from rgsbayes.commands.run.posterior import run_posterior
from rgsbayes.config.run import load_run
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.compare import compare

pytestmark = pytest.mark.slow

DEMO = Path(__file__).parents[3] / "runs" / "demo.yaml"


@pytest.fixture(scope="module")
def demo():
    return Problem(load_run(DEMO))


def nested(demo, free, changes=None):
    """The demo's data, with all but the named parameters fixed at their truths."""
    truths = demo.run.parameters.values()
    fixed = {p.name: truths[p.name] for p in demo.run.parameters.free if p.name not in free}
    run = load_run(DEMO, fixed | {"sampler.name": "dynesty"} | (changes or {}))
    return Problem(run, known=demo.observations)


def run(problem, folder):
    result = run_posterior(problem, folder, None, progress=False)
    assert result.converged
    return result


def test_the_evidence_matches_direct_integration(demo, tmp_path):
    problem = nested(demo, ["icm.abundances.O", "icm.abundances.Fe"])
    summary = run(problem, tmp_path).summary
    likelihood = problem.likelihood(photons=summary["photons"])
    steps = np.linspace(-8, 8, 33)
    oxygen, iron = (row["median"] + row["sd"] * steps for row in summary["parameters"].values())
    heights = [likelihood.log_likelihood(np.array([o, fe])) for o in oxygen for fe in iron]
    cell = (oxygen[1] - oxygen[0]) * (iron[1] - iron[0]) / 2**2  # both priors span 0 to 2
    evidence = summary["log_evidence"]
    print(f"ln Z {evidence}, integrated {logsumexp(heights) + np.log(cell)}")
    assert abs(evidence["value"] - logsumexp(heights) - np.log(cell)) < 3 * evidence["error"]


@pytest.mark.long
def test_the_evidence_prefers_the_cool_core_to_an_isothermal_cluster(demo, tmp_path):
    free = ["icm.density.n0", "icm.abundances.Fe", "icm.temperature.outer"]
    cooling = ["icm.temperature.central", "icm.temperature.radius"]
    few = {"sampler.live_points": 120}
    tie = {"icm.temperature.central": {"same_as": "icm.temperature.outer"}}
    isothermal = run(nested(demo, free, few | tie), tmp_path / "isothermal")
    cool_core = run(nested(demo, free + cooling, few), tmp_path / "cool core")
    best, other = compare([isothermal, cool_core])
    print(f"ln Bayes factor {other.log_bayes_factor} ± {other.log_bayes_factor_error}")
    assert best.result is cool_core
    assert other.log_bayes_factor < -5


@pytest.mark.long
def test_emcee_and_dynesty_agree_on_the_demo(demo, tmp_path):
    names = [parameter.name for parameter in demo.run.parameters.free]
    first = run(demo, tmp_path / "emcee").summary["parameters"]
    second = run(nested(demo, names), tmp_path / "dynesty").summary["parameters"]
    for name in names:
        assert abs(first[name]["median"] - second[name]["median"]) < 0.3 * first[name]["sd"]
        assert second[name]["sd"] == pytest.approx(first[name]["sd"], rel=0.2)
