"""Expected errors against exposure."""

from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from sampling import sample
from small_run import LINE_ALONE, small_analysis, write_run

import rgsbayes
from rgsbayes import InputError
from rgsbayes.statistics.poisson import Poisson

DEMO = Path(__file__).parents[2] / "runs" / "demo.yaml"


def test_a_flux_has_the_error_of_its_expected_counts(tmp_path, cli):
    sets = ["--set", "line.wavelength=18.97", "--set", "continuum=null", "--workers", 1]
    asked = ["--exposures", "120ks,30ks", "--target", "line.flux=1%"]
    status, printed = cli("forecast", write_run(tmp_path), *asked, *sets)
    assert status == 0, printed
    table = Table.read(tmp_path / "small" / "forecast.ecsv")
    counts = small_analysis(tmp_path, LINE_ALONE).predict()["source"].sum()
    assert list(table["exposure"].quantity) == [30 * u.ks, 120 * u.ks]
    np.testing.assert_allclose(table["sd"], 3e-4 / np.sqrt([counts, 4 * counts]), rtol=2e-3)
    (target,) = table.meta["targets"]
    assert target["exposure"] == pytest.approx(30e3 * 1e4 / counts, rel=5e-3)
    assert target["exposure_total"] is None, "the area is not known to 1%"
    assert "its total error never" in printed
    assert "poor" not in printed
    assert (tmp_path / "small" / "forecast.png").read_bytes().startswith(b"\x89PNG")
    stored = Table.read(Path(__file__).parents[1] / "stored" / "forecast-1" / "forecast.ecsv")
    assert set(stored.colnames) <= set(table.colnames)
    assert stored.meta["targets"][0].keys() <= target.keys()


def test_a_second_target_for_one_parameter_is_refused(tmp_path, cli):
    asked = ["--target", "line.flux=1%", "--target", "line.flux=2%"]
    status, printed = cli("forecast", write_run(tmp_path), *asked)
    assert (status, "two wanted errors" in printed) == (2, True)


def test_a_forecast_has_no_noise_and_gives_the_errors_of_a_fit(tmp_path):
    wide = {"line.flux.uniform": [0, 1], "continuum.norm.uniform": [0, 1]}
    one, other = (
        small_analysis(tmp_path, wide | {"data.mock.seed": n}).forecast(300 * u.ks) for n in (1, 2)
    )
    np.testing.assert_array_equal(one["sd_total"], other["sd_total"])
    fit = (
        small_analysis(tmp_path, wide | {"data.mock.exposure": "300 ks"}).fit(progress=False).table
    )
    np.testing.assert_allclose(one["sd"], fit["sd_statistical"], rtol=0.05)
    np.testing.assert_allclose(one["sd_total"], fit["sd_total"], rtol=0.05)
    wanted = {"line.wavelength": one["sd_total"][0] * u.AA}
    (target,) = small_analysis(tmp_path, wide).forecast(targets=wanted).meta["targets"]
    assert target["exposure_total"] == pytest.approx(3e5, rel=0.01)


def test_a_forecast_does_not_depend_on_the_exposure_in_the_run_file(tmp_path):
    wide = {"line.wavelength.uniform": [5, 38], "uncertainties": "none"}
    short, long = (
        small_analysis(tmp_path, wide | {"data.mock.exposure": t}).forecast(1e5) for t in (1, 1e5)
    )
    np.testing.assert_allclose(short["sd"], long["sd"], rtol=0.02)


def test_it_says_when_the_gaussian_is_poor(tmp_path):
    weak = {"line.flux": {"uniform": [0, 6e-4], "value": 1e-5}}
    table = small_analysis(tmp_path, weak).forecast(["20 ks", "20 Ms"])
    assert list(table["doubt"]) == ["not linear", "cut off by the prior", "", "", "", ""]
    (note,) = (each for each in table.meta["notes"] if "approximation is poor" in each)
    assert note.startswith("At 20 ks the")


@pytest.mark.slow
def test_real_data_stay_beside_simulated_ones_and_grow_alone(tmp_path, cli):
    assert cli("simulate", write_run(tmp_path), "--workers", 1)[0] == 0
    real = {"kind": "events", "file": tmp_path / "small" / "*EVENLI*", "background_scale": 0}
    alone = small_analysis(tmp_path, LINE_ALONE)
    both = alone.add("data.old", real)
    expected = alone.forecast("40ks")["sd"][0]
    assert both.forecast("10ks")["sd"][0] == pytest.approx(expected, rel=0.01)
    assert both.remove("mock").forecast("40ks")["sd"][0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["50 keV"], "cannot be converted to s"),
        (["50,200ks"], "Write the unit after every number"),
        ([[-5]], "is not between"),
        ([[]], "give 1 to"),
        ([None, {"line.flx": 1}], "Did you mean 'line.flux'"),
        ([None, {"line.flux": "0%"}], "no error above 0"),
    ],
)
def test_a_mistake_is_named(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        small_analysis(tmp_path).forecast(*arguments)


@pytest.mark.slow
def test_another_instruments_spectrum_has_the_errors_that_its_simulation_forecasts(real_data):
    real = rgsbayes.load(DEMO.with_name("perseus.yaml"), workers=1)
    files = {"response": "hitomi_perseus.rmf.gz", "arf": "hitomi_perseus.arf.gz"}
    plan = {key: real_data / "ogip" / name for key, name in files.items()}
    plan |= {"kind": "simulated", "exposure": "10 ks", "selection": {"energy": (6, 7)}}
    fitted = real.fit(progress=False).table["sd"]
    for analysis in (real.add("data.plan", plan).remove("sxs"), real):
        np.testing.assert_allclose(analysis.forecast("72.5 ks")["sd"], fitted, rtol=0.05)


@pytest.mark.long
def test_the_demos_errors_are_those_of_its_posterior():
    """Noise moves a posterior's own width, so the forecast is held to that of noiseless data."""
    analysis = rgsbayes.load(DEMO, workers=1)
    likelihood, forecast = analysis._likelihood, analysis.forecast("120ks")
    noiseless = {"mock": Poisson(likelihood.expected(np.array(forecast["value"]))["mock"])}
    for errors, posterior in (
        (analysis.fit(progress=False).table["sd"], sample(likelihood)),
        (forecast["sd"], sample(likelihood.with_data(noiseless))),
    ):
        print((ratios := np.array(errors) / posterior.pooled.std(axis=0)).round(2))
        np.testing.assert_allclose(ratios, 1, atol=0.2)
