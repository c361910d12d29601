"""The test of fit: its false alarms on photons of a true model, and its power."""

import numpy as np
import pytest
from photons import DEMO, load
from scipy import stats

import rgsbayes
from rgsbayes.inference.search.best_fit import nearest_fit
from rgsbayes.likelihood.budget.linear import Linearised
from rgsbayes.likelihood.goodness import goodness_of_fit
from rgsbayes.statistics.poisson import Poisson

GAS = {
    "kind": "plasma",
    "kT": {"uniform": [0.3, 3], "value": 0.8},
    "norm": {"log_uniform": [1e-3, 1e-1], "value": 1e-2},
    "redshift": 0.01,
}
SELECTION = {
    "orders": [1],
    "wavelength": [8, 24],
    "cross_dispersion": [-2, -0.3, 0.3, 2],
    "bin_width": 0.05,
}
TRUTH = np.array([0.8, 1e-2])
COUNTS_PER_S = 1.95


def problem_of(folder, counts, data=None):
    mock = {"kind": "simulated", "exposure": counts / COUNTS_PER_S, "background": False}
    content = {"model": {"components": {"gas": GAS}}, "selection": SELECTION}
    return load(folder, data=data or {"mock": mock}, **content)._problem


def judged(problem, likelihood, statistics, seed=1):
    likelihood = likelihood.with_data(statistics)
    best = nearest_fit(likelihood, TRUTH).vector
    return goodness_of_fit(problem.data, Linearised(likelihood, best, None), False, seed)


@pytest.mark.long
def test_true_models_are_seldom_called_poor(tmp_path):
    chances = {}
    for counts, trials in ((150, 75), (3000, 75), (60_000, 75), (1_000_000, 75)):
        problem = problem_of(tmp_path, counts)
        data, likelihood = problem.data["mock"], problem.likelihood()
        assert data.statistic.observed.sum() == pytest.approx(counts, rel=0.3)
        source, values = problem.run.source, problem.run.parameters.values()
        replicates = (data.replicate(source, values, (counts, k), None) for k in range(trials))
        chances[counts] = np.array(
            [
                judged(problem, likelihood, {"mock": each}, k)["p_value"]
                for k, each in enumerate(replicates)
            ]
        )
        print(counts, np.sort(chances[counts])[:4], np.median(chances[counts]))
    every = np.concatenate(list(chances.values()))
    assert np.mean(every < 1e-3) <= 0.01
    for own in chances.values():
        assert stats.kstest(own, "uniform").pvalue > 1e-3


@pytest.mark.parametrize(
    ("change", "where"),
    [
        (lambda aa: 1 + 1.2 * (np.abs(aa - 20.5) < 0.1), "20."),
        (lambda aa: 1 + 0.05 * np.sin(aa), ""),
    ],
    ids=["a missing line", "a slow drift"],
)
def test_what_chi2_on_fine_bins_misses_is_found_and_placed(tmp_path, change, where):
    mock = {"kind": "simulated", "exposure": 40_000, "background": False}
    problem = problem_of(tmp_path, 0, {"right": mock, "wrong": mock})
    likelihood, wrong = problem.likelihood(), problem.data["wrong"]
    mean = likelihood.expected(TRUTH)["wrong"] * change(wrong.wavelengths_aa())
    statistics = likelihood.statistics | {"wrong": Poisson(np.random.default_rng(1).poisson(mean))}
    found = judged(problem, likelihood, statistics)
    assert max(found["p_value"], found["by_dataset"]["wrong"]) < 1e-3 < found["by_dataset"]["right"]
    assert found["misfit"]["wrong"]["where"].startswith(where)
    chi2, bins = likelihood.with_data(statistics).goodness(TRUTH)
    assert stats.chi2.sf(chi2, bins) > 1e-4


@pytest.mark.slow
def test_the_demo_s_first_order_fitted_as_isothermal_is_called_poor(cli, tmp_path):
    assert cli("simulate", DEMO, "--output", tmp_path)[0] == 0
    lists = sorted(tmp_path.glob("*EVENLI*"))
    data = {f"rgs{n}": {"kind": "events", "file": str(path)} for n, path in enumerate(lists, 1)}
    overrides = {"data": data, "selection.orders": [1], "uncertainties": "none"}
    isothermal = {"icm.temperature": {"profile": "constant", "kT": {"uniform": [1, 5]}}}
    right, wrong = (rgsbayes.load(DEMO, overrides | more).fit() for more in ({}, isothermal))
    print(right["goodness"], wrong["goodness"])
    assert (right["verdict"]["topics"], wrong["verdict"]["topics"]) == ([], ["goodness"])
    assert any("It is worst in rgs" in note for note in wrong["notes"])
