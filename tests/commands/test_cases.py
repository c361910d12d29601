"""Whole posteriors: the real observations, and the simulated demo."""

import json

import arviz
import numpy as np
import pytest
from photons import DEMO, assert_prediction_holds

import rgsbayes
from rgsbayes.inference.simulator_error import measure_simulator_error


@pytest.fixture
def run_case(real_case, tmp_path):
    def run(name):
        summary = rgsbayes.load(real_case(name)).run(tmp_path, progress=False).summary
        assert summary["status"] == "converged"
        return summary, {name: row["median"] for name, row in summary["parameters"].items()}

    return run


@pytest.mark.long
def test_centaurus(run_case):
    summary, median = run_case("centaurus")
    assert summary["goodness"]["bins"] == 413
    assert summary["goodness"]["chi2"] <= 640
    assert median["icm.redshift"] == pytest.approx(0.0099, abs=0.0004)
    assert 0.35 < median["icm.temperature.central"] < 0.7
    assert 2.0 < median["icm.temperature.outer"] < 2.9
    assert summary["parameters"]["icm.abundances.N"]["lower"] > 1
    assert {"extent", "goodness", "systematics"} <= set(summary["verdict"]["topics"])


@pytest.mark.long
def test_centaurus_as_two_plasmas(run_case):
    summary, median = run_case("centaurus-two-phase")
    assert summary["goodness"]["chi2"] <= 640
    assert median["hot.kT"] == pytest.approx(1.82, abs=0.1)
    assert median["cool.kT"] == pytest.approx(0.82, abs=0.05)
    assert median["hot.shape.scale"] > 4 * median["cool.shape.scale"]


def test_tw_hya(run_case):
    summary, median = run_case("twhya")
    assert median["line.flux"] == pytest.approx(3.06e-4, abs=0.2e-4)
    assert median["line.wavelength"] == pytest.approx(18.989, abs=0.003)
    assert median["continuum.norm"] == pytest.approx(9.0e-4, abs=1.9e-4)
    assert summary["parameters"]["line.flux"]["sd"] == pytest.approx(0.2e-4, rel=0.2)
    assert "adjusted to" in summary["calibration"]["rgs2"]


def test_mrk_421(run_case):
    summary, median = run_case("mrk421")
    assert summary["calibration"] == {"rgs1": "built-in approximate calibration"}
    assert 1.5 < median["blazar.index"] < 3


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    analysis = rgsbayes.load(DEMO)
    return analysis, analysis.run(tmp_path_factory.mktemp("demo"), progress=False)


@pytest.mark.slow
def test_the_demo_recovers_its_truths(demo):
    analysis, result = demo
    truths = analysis._problem.run.parameters.values()
    summary = json.loads((result.folder / "summary.json").read_text())
    assert summary["status"] == "converged"
    for name, row in summary["parameters"].items():
        assert abs(row["median"] - truths[name]) < 3.5 * row["sd"], name
        assert row["r_hat"] <= 1.01 and row["ess"] >= 400
    stored = arviz.from_netcdf(result.folder / "posterior.nc")
    assert set(stored.posterior.data_vars) == set(analysis.parameter_names)


@pytest.mark.slow
def test_the_demos_likelihood_hardly_depends_on_its_seed(demo):
    analysis, result = demo
    draws = np.column_stack([result.samples[name] for name in analysis.parameter_names])
    first, other = (analysis._problem.likelihood(seed) for seed in (1, 2))
    error = measure_simulator_error(first, other, draws)
    assert 0 < error.log_likelihood <= 0.15
    assert error.worst_shift_sigma <= 0.15


@pytest.mark.slow
@pytest.mark.parametrize(
    "truth",
    [
        {},
        {"redshift": 0.051, "density.core_radius": 8, "density.n0": 0.2, "density.beta": 0.9}
        | {"temperature.central": 0.45, "temperature.radius": 10, "abundances.Fe": 1.8},
        {"density.core_radius": 140, "density.beta": 0.37, "temperature.central": 2.9}
        | {"temperature.outer": 1.6},
    ],
    ids=["demo", "compact and cool", "broad and inverted"],
)
def test_the_fold_agrees_with_ten_million_events(truth):
    changes = {f"icm.{name}.value": value for name, value in truth.items()}
    changes["data.mock.background"] = False
    counts = rgsbayes.load(DEMO, changes | {"data.mock.exposure": 1e3}).predict()["source"].sum()
    table = rgsbayes.load(DEMO, changes | {"data.mock.exposure": 1.01e10 / counts}).predict()
    assert table["observed"].sum() > 1e7
    assert_prediction_holds(table)


@pytest.fixture
def fit_case(real_case):
    def fit(name, **overrides):
        found = rgsbayes.load(real_case(name), {"uncertainties": "marginalise"} | overrides).fit()
        print(name, found["goodness"], found["verdict"], found["extent"])
        return found

    return fit


@pytest.mark.slow
def test_centaurus_cut_off_at_six_arcminutes_is_warned_of(fit_case):
    found = fit_case("centaurus", uncertainties="report")
    assert found["goodness"]["chi2"] <= 640
    assert found["parameters"]["icm.redshift"]["best"] == pytest.approx(0.0099, abs=0.0004)
    assert {"extent", "goodness", "systematics"} <= set(found["verdict"]["topics"])


@pytest.mark.slow
def test_centaurus_fits_once_its_gas_goes_on_and_its_errors_are_marginalised(fit_case):
    found = fit_case("centaurus-wide")
    assert found["goodness"]["chi2"] <= 460
    assert found["goodness"]["p_value"] > 0.001
    assert "extent" not in found["verdict"]["topics"]


@pytest.mark.slow
def test_mrk_421_fits_once_the_built_in_area_may_be_wrong(fit_case):
    assert fit_case("mrk421")["goodness"]["p_value"] > 0.001


@pytest.mark.long
def test_both_orders_of_centaurus_fit_together(fit_case, real_data):
    second = {
        "kind": "fluxed",
        "file": str(real_data / "rgs" / "centaurus_order2.ecsv"),
        "order": 2,
    }
    second["cross_dispersion"] = [-0.4, 0.4]
    found = fit_case("centaurus-wide", **{"data.second": second})
    assert found["status"] == "converged"
    assert found["goodness"]["chi2"] < 1.1 * found["goodness"]["bins"]
