"""The errors and files of ``fit``, and the columns of ``predict``."""

import json

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from scipy.special import xlogy
from scipy.stats import truncnorm
from small_run import LINE_ALONE, small_analysis, write_run


@pytest.mark.parametrize("mode", ["none", "report"])
def test_a_flux_has_the_poisson_error_of_its_counts(tmp_path, mode):
    analysis = small_analysis(tmp_path, LINE_ALONE | {"uncertainties": mode})
    row = analysis.fit(progress=False)["parameters"]["line.flux"]
    counts = analysis.predict()["observed"].sum()
    assert row["sd"] == pytest.approx(row["best"] / np.sqrt(counts), rel=0.01)
    assert row["doubt"] is None


@pytest.mark.slow
def test_a_marginal_fit_has_the_total_error(tmp_path):
    plain, marginal = (
        small_analysis(tmp_path, LINE_ALONE | {"uncertainties": mode}).fit(progress=False)
        for mode in ("report", "marginalise")
    )
    total = plain["parameters"]["line.flux"]["sd_total"]
    assert total > 2 * plain["parameters"]["line.flux"]["sd"]
    assert marginal["parameters"]["line.flux"]["sd"] == pytest.approx(total, rel=0.1)


def test_an_error_at_a_limit_is_that_of_the_cut_likelihood_and_is_doubted(tmp_path):
    analysis = small_analysis(tmp_path, LINE_ALONE)
    free = analysis.fit(progress=False)["parameters"]["line.flux"]
    lower = free["best"] + free["sd"]
    fit = analysis.free("line.flux", uniform=(lower, 1e-3)).fit(progress=False)
    row = fit["parameters"]["line.flux"]
    assert row["sd"] == pytest.approx(free["sd"] * truncnorm(1, np.inf).std(), rel=0.06)
    assert row["doubt"] == "cut off by the prior"
    assert any("only a guide: for line.flux" in note for note in fit["notes"])


def test_the_statistic_by_data_set_and_the_columns_of_a_prediction(tmp_path):
    second = {"kind": "simulated", "exposure": 1e4, "background_scale": 1}
    fit = small_analysis(tmp_path, {"data.second": second}).fit(progress=False)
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

    analysis = small_analysis(tmp_path)
    usual, bright = (highest(analysis.plot({"line.flux": flux})) for flux in (3e-4, 3e-3))
    assert bright > 5 * usual
    assert highest(analysis.fit(progress=False).plot()) == pytest.approx(usual, rel=0.2)
    pyplot.close("all")


@pytest.mark.slow
def test_free_form_gas_is_fitted_and_its_latents_stay_out_of_sight(tmp_path, cli):
    gas = {"kind": "free_form", "redshift": 0, "extent": "1 arcmin", "places": 2, "temperatures": 3}
    gas |= {"temperature_range": (0.3, 1.2), "abundances": {"O": {"uniform": (0, 3), "value": 1}}}
    plasma = {"kind": "plasma", "kT": 0.6, "norm": 0.01, "redshift": 0}
    wide = {"selection.wavelength": [14, 20], "selection.bin_width": 0.05}
    first = small_analysis(tmp_path, wide | {"model": {"components": {"star": plasma}}})
    analysis = first.add("gas", gas).remove("star")
    fit = analysis.fit(tmp_path / "fit", progress=False)
    assert list(fit["parameters"]) == ["gas.abundances.O"]
    assert list(analysis.forecast(1e5)["parameter"]) == ["gas.abundances.O"]
    assert len(analysis.parameter_names) == len(fit.all_best) == 7
    assert analysis.fix("gas.*").parameter_names == analysis.parameter_names[1:]
    with pytest.warns(UserWarning, match="only a best value"):
        (flux,) = fit.flux((14, 20) * u.AA)
    assert flux == pytest.approx(first.flux((14, 20) * u.AA), rel=0.1, abs=0)
    with pytest.warns(UserWarning, match="prior's median: the gas of gas"):
        assert analysis.log_likelihood() < analysis.log_likelihood(fit.all_best) - 100
    printed = cli("check", analysis.save(tmp_path / "gas.yaml"))[1]
    assert "gas has 6 free emission measures" in printed
    shown = printed + analysis._repr_html_() + fit._repr_html_()
    assert "latent" not in shown + str(analysis.scan("gas.abundances.O", points=3).colnames)
    assert cli("report", tmp_path / "fit", "--workers", 1)[0] == 0
    assert "data:image/png" in (tmp_path / "fit" / "report.html").read_text()
    assert cli("export", tmp_path / "fit", "--strip", 1, "--workers", 1)[0] == 0
