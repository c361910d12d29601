"""Fits, scans, pseudo-likelihoods and replay, on simulated RGS data."""

import json

import numpy as np
import pytest
from analytic import LeastSquares
from astropy.table import Table
from small_run import TRUTH, small_analysis, small_problem, write_run

import rgsbayes
from rgsbayes.errors import InputError
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.priors import FreeParameter, Normal
from rgsbayes.inference.search.best_fit import minimise, nearest_fit
from rgsbayes.inference.search.modes import nearest_mode
from rgsbayes.inference.space import to_scores

VECTOR = np.array(list(TRUTH.values()))
ONLY_FLUX = {"line.wavelength": 18.97, "continuum.norm": 4e-3}


@pytest.fixture
def command(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(write_run(tmp_path).parent)

    def call(line):
        name, *rest = line.split()
        return cli(name, "small.yaml", "--workers", "1", *rest)

    return call


def test_fit_agrees_with_the_truth_and_keeps_an_earlier_result(command, tmp_path):
    assert command("fit")[0] == command("fit --method simplex")[0] == 0
    first, second = (
        json.loads((tmp_path / "small" / name).read_text()) for name in ("fit.json.~1~", "fit.json")
    )
    assert first["parameters"]["line.wavelength"]["best"] == pytest.approx(18.97, abs=0.005)
    assert first["parameters"]["line.flux"]["best"] == pytest.approx(3e-4, rel=0.15)
    assert first["goodness"]["chi2"] / first["goodness"]["bins"] == pytest.approx(1, abs=0.25)
    assert second["log_likelihood"] == pytest.approx(first["log_likelihood"], abs=0.05)


def test_a_scan_of_a_flux_gives_the_poisson_error_of_its_counts(tmp_path):
    analysis = small_analysis(tmp_path, ONLY_FLUX | {"continuum.norm": 1e-8})
    row = analysis.scan("line.flux").meta["parameters"]["line.flux"]
    expected = row["best"] / np.sqrt(analysis.predict()["observed"].sum())
    assert (row["upper"] - row["lower"]) / 2 == pytest.approx(expected, rel=0.02)
    assert (row["upper_95"] - row["lower_95"]) / 4 == pytest.approx(expected, rel=0.02)


def test_a_scan_of_two_parameters_writes_a_table_and_a_plot(command, tmp_path):
    assert command("scan line.flux continuum.norm --points 5")[0] == 0
    table = Table.read(tmp_path / "small" / "scan.ecsv")
    assert len(table) == 25
    assert table["delta_chi2"].argmin() == 12
    assert table["line.wavelength"].unit == "Angstrom"
    assert (tmp_path / "small" / "scan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("scan line.flx", "Did you mean 'line.flux'"),
        ("scan continuum.index", "fixed or tied"),
        ("scan line.flux line.flux", "two different"),
        ("scan line.flux --range 0:1", "within its prior"),
        ("scan line.flux --range 3", "LO:HI"),
        ("scan line.flux --points 2", "3 to 1000 points"),
        ("fit --set data.mock.exposure=0.01", "too few events to fit"),
        ("check --set data.mock.exposure=500 --set likelihood.statistic=cvm", "too few events"),
        ("fit --set likelihood.statistic=gaussian", "does not suit data.mock"),
        ("fit --set selection.wavelength=[80,90]", "selection.wavelength"),
        ("bootstrap --share 3/2", "I/N"),
        ("calibrate --set likelihood.smoothing=replay", "Use 'tally'"),
    ],
)
def test_bad_requests_are_explained(command, line, message):
    status, text = command(line)
    assert status == 2
    assert message in text


def test_fluxes_take_chi2_but_neither_w2_nor_resampling(tmp_path):
    edges = np.linspace(18.5, 19.5, 21)
    columns = {"wavelength_lo": edges[:-1], "wavelength_hi": edges[1:]}
    flux = np.random.default_rng(1).normal(3e-4, 1e-5, 20)
    Table(columns | {"flux": flux, "error": np.full(20, 1e-5)}).write(tmp_path / "flux.ecsv")
    fluxed = {
        "data": {"flat": {"kind": "fluxed", "file": str(tmp_path / "flux.ecsv"), "order": 1}},
        "selection": {"wavelength": [18.5, 19.5]},
    }
    for statistic in ("poisson", "cvm"):
        with pytest.raises(InputError, match="holds net counts or fluxes"):
            small_analysis(tmp_path, fluxed | {"likelihood.statistic": statistic})
    analysis = small_analysis(tmp_path, fluxed | {"likelihood.statistic": "chi2"})
    with pytest.raises(InputError, match="no events to resample"):
        analysis.bootstrap(method="resample")
    found = analysis.bootstrap(20, progress=False)
    assert found["statistic"] == "gaussian"
    assert found["p_value"] < 0.01  # the prior insists on a line, and the spectrum is flat


def test_calibration_takes_out_the_bias_of_chi2(tmp_path):
    likelihood = small_problem(tmp_path, {"likelihood.statistic": "chi2"}).likelihood()
    generator, expected = np.random.default_rng(1), likelihood.expected(VECTOR)["mock"]
    fits = []
    for seed in range(20):
        data = {"mock": likelihood.statistics["mock"].simulated(expected, generator)}
        raw = likelihood.with_data(data)
        fits.append(
            [nearest_fit(each, VECTOR).vector[1] for each in (raw, raw.corrected(seed, VECTOR))]
        )
    raw, calibrated = (np.mean(fits, axis=0) - VECTOR[1]) / np.std(fits, axis=0) * np.sqrt(20)
    assert raw < -3 < calibrated < 3


@pytest.mark.slow
@pytest.mark.parametrize(("statistic", "sampler"), [("chi2", "emcee"), ("cvm", "dynesty")])
def test_a_pseudo_likelihood_is_sampled_and_its_adjustment_recorded(tmp_path, statistic, sampler):
    overrides = {
        "likelihood.statistic": statistic,
        "sampler.name": sampler,
        "line.wavelength": 18.97,
    }
    if sampler == "dynesty":
        overrides["sampler.live_points"] = 150
    summary = small_analysis(tmp_path, overrides).run(progress=False).summary
    assert summary["status"] == "converged"
    assert (summary["statistic"], summary["log_evidence"]) == (statistic, None)
    poisson = small_problem(tmp_path, {"line.wavelength": 18.97}).likelihood()
    mode = nearest_mode(poisson, to_scores(poisson.parameters, VECTOR[1:]))
    for name, sd in zip(list(TRUTH)[1:], mode.standard_deviations(poisson.parameters), strict=True):
        row, effect = summary["parameters"][name], summary["sampling"]["adjustment"]["parameters"]
        assert abs(row["median"] - TRUTH[name]) < 3.5 * row["sd"]
        assert 0.8 < row["sd"] / sd < 2  # no statistic beats the likelihood
        assert effect[name]["calibrated"] == pytest.approx(row["median"], abs=0.3 * row["sd"])


@pytest.mark.parametrize("systematics", [{}, {"systematics": True}])
def test_replay_is_deterministic_and_agrees_with_the_tally(tmp_path, systematics):
    values = TRUTH | ({"systematics.RGS1.area_scale": 1.2} if systematics else {})
    replay = small_analysis(tmp_path, systematics | {"likelihood.smoothing": "replay"})
    replayed, tallied = (
        replay.predict(values),
        small_analysis(tmp_path, systematics).predict(values),
    )
    assert replay.log_likelihood(values) == replay.log_likelihood(values)
    assert replayed["source"].sum() == pytest.approx(tallied["source"].sum(), rel=0.02)
    assert np.corrcoef(replayed["source"], tallied["source"])[0, 1] > 0.99


@pytest.mark.parametrize("statistic", ["poisson", "chi2", "cvm"])
def test_replay_serves_a_fit_and_warns_if_that_is_uncalibrated(tmp_path, statistic):
    overrides = {"likelihood": {"smoothing": "replay", "photons": 1e5, "statistic": statistic}}
    found = small_analysis(tmp_path, overrides | {"line.flux": 3e-4, "continuum.norm": 4e-3}).fit()
    assert found["status"] == "converged"
    assert found["parameters"]["line.wavelength"]["best"] == pytest.approx(18.97, abs=0.01)
    warned = [n for n in found["notes"] if n.startswith(f"Warning: {statistic} is not calibrated")]
    assert bool(warned) == ("input" in found["verdict"]["topics"]) == (statistic != "poisson")


def test_replay_that_is_too_noisy_to_sample_exits_3(command, tmp_path):
    fixed = "--set line.flux=3e-4 --set continuum.norm=4e-3"
    replay = "--set likelihood.smoothing=replay --set likelihood.photons=2e4"
    status, text = command(f"run -q {fixed} {replay}")
    assert status == 3
    assert "too noisy to sample" in text
    error = rgsbayes.open_result(tmp_path / "small").summary["simulator_error"]
    assert error["log_likelihood"] > 0.15


@pytest.mark.parametrize(("datum", "best"), [(0.1, 0.05), (3, 1.5), (-1, 0)])
def test_a_normal_prior_that_is_cut_off_keeps_its_own_pull(datum, best):
    class Measured(LeastSquares):
        parameters = (FreeParameter("x", Normal(0, 1, lower=0, upper=8)),)

        def residuals(self, vector):
            return vector - datum

    assert minimise(Workers(Measured()), "auto", 1).vector[0] == pytest.approx(best, abs=0.015)
