"""The errors and files of ``fit``, and the columns of ``predict``."""

import json

import numpy as np
import pytest
from astropy.io import fits
from scipy.special import xlogy
from scipy.stats import truncnorm
from small_run import write_run

import rgsbayes

LINE_ALONE = {"line.wavelength": 18.97, "continuum": None}


def load(folder, overrides=None):
    return rgsbayes.load(write_run(folder), overrides, workers=1)


@pytest.mark.parametrize("mode", ["none", "report"])
def test_a_flux_has_the_poisson_error_of_its_counts(tmp_path, mode):
    analysis = load(tmp_path, LINE_ALONE | {"uncertainties": mode})
    row = analysis.fit(progress=False)["parameters"]["line.flux"]
    counts = analysis.predict()["observed"].sum()
    assert row["sd"] == pytest.approx(row["best"] / np.sqrt(counts), rel=0.01)
    assert row["doubt"] is None


@pytest.mark.slow
def test_a_marginal_fit_has_the_total_error(tmp_path):
    plain, marginal = (
        load(tmp_path, LINE_ALONE | {"uncertainties": mode}).fit(progress=False)
        for mode in ("report", "marginalise")
    )
    total = plain["parameters"]["line.flux"]["sd_total"]
    assert total > 2 * plain["parameters"]["line.flux"]["sd"]
    assert marginal["parameters"]["line.flux"]["sd"] == pytest.approx(total, rel=0.1)


def test_an_error_at_a_limit_is_that_of_the_cut_likelihood_and_is_doubted(tmp_path):
    analysis = load(tmp_path, LINE_ALONE)
    free = analysis.fit(progress=False)["parameters"]["line.flux"]
    lower = free["best"] + free["sd"]
    fit = analysis.free("line.flux", uniform=(lower, 1e-3)).fit(progress=False)
    row = fit["parameters"]["line.flux"]
    assert row["sd"] == pytest.approx(free["sd"] * truncnorm(1, np.inf).std(), rel=0.06)
    assert row["doubt"] == "cut off by the prior"
    assert any("only a guide: for line.flux" in note for note in fit["notes"])


def test_the_statistic_by_data_set_and_the_columns_of_a_prediction(tmp_path):
    second = {"kind": "simulated", "exposure": 1e4, "background_scale": 1}
    fit = load(tmp_path, {"data.second": second}).fit(progress=False)
    table = fit.analysis.predict()
    for name, row in fit["datasets"].items():
        own = table[table["dataset"] == name]
        counts, mean = own["observed"], own["source"] + own["background"]
        cash = 2 * np.sum(xlogy(counts, counts / mean) + mean - counts)
        assert (row["statistic"], row["bins"]) == ("poisson", len(own))
        assert row["value"] == pytest.approx(cash, rel=1e-4)
        assert row["chi2"] == pytest.approx(np.sum(((counts - mean) / own["error"]) ** 2), rel=1e-4)
    assert list(fit["datasets"]) == ["mock", "second"]
    shares = table["source.line"] + table["source.continuum"]
    np.testing.assert_allclose(shares, table["source"], rtol=1e-3)
    alone = fit.analysis.remove("continuum").predict()["source"]
    np.testing.assert_allclose(table["source.line"], alone, atol=1e-3)


def test_a_fits_folder_has_its_plot_and_serves_report_and_export(tmp_path, cli):
    status, printed = cli("fit", write_run(tmp_path), "--workers", 1)
    folder = tmp_path / "small"
    assert status == 0
    assert "Tallying photons" in printed
    assert {path.suffix for path in folder.glob("fit-*")} >= {".png", ".pdf"}
    best = json.loads((folder / "fit.json").read_text())["parameters"]["line.flux"]["best"]
    (tmp_path / "small.yaml").unlink()
    assert cli("report", folder, "--workers", 1)[0] == 0
    assert "line.flux" in (folder / "report.html").read_text()
    status, printed = cli("export", folder, "--strip", 1, "--component", "line", "--workers", 1)
    assert status == 0, printed
    photons = fits.getdata(folder / "ogip" / "mock.order1.line.mod", "SPECTRA")["INTPSPEC"]
    assert photons[0].sum() == pytest.approx(best, rel=1e-3)
    assert best != pytest.approx(3e-4, rel=2e-3)


def test_an_analysis_and_a_fit_give_axes(tmp_path):
    from matplotlib import pyplot

    def highest(axes):
        return max(np.nanmax(line.get_ydata()) for line in axes[0].lines)

    analysis = load(tmp_path)
    usual, bright = (highest(analysis.plot({"line.flux": flux})) for flux in (3e-4, 3e-3))
    assert bright > 5 * usual
    assert highest(analysis.fit(progress=False).plot()) == pytest.approx(usual, rel=0.2)
    pyplot.close("all")
