"""Data beside a model, as a reader would take them from the axes."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from astropy import units
from astropy.table import Table
from matplotlib import pyplot
from matplotlib.figure import Figure
from small_run import write_run

import rgsbayes
from rgsbayes import InputError
from rgsbayes.results.plots.charts import panels_of
from rgsbayes.results.store.stored_fit import read_fit, write_fit_panels

HC_KEV_AA = 12.39842
STORED = Path(__file__).parents[1] / "stored"
POWER_LAW = {"kind": "power_law", "index": 3, "norm": 0.02}


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def per_aa(wavelength_aa):
    """`POWER_LAW` in photons cm⁻² s⁻¹ Å⁻¹."""
    return 0.02 * (HC_KEV_AA / wavelength_aa) ** -3 * HC_KEV_AA / wavelength_aa**2


def points(axes):
    """x, y and the error of each point."""
    bars, dots = (line for line in axes.lines if line.get_zorder() == 2)
    lower, upper, _ = np.reshape(bars.get_ydata(), (-1, 3)).T
    return np.array(dots.get_xdata(), float), np.array(dots.get_ydata(), float), (upper - lower) / 2


def curves(axes):
    """The height of each step of each curve, by its name in the legend."""
    names = [text.get_text() for text in axes.get_legend().get_texts()][1:]
    heights = (np.asarray(line.get_ydata()) for line in axes.lines[2:])
    return {name: y[np.isfinite(y)][::2] for name, y in zip(names, heights, strict=True)}


@pytest.fixture(scope="module")
def two_observations():
    """Over RGS1's dead CCD and several chip gaps, with a background, and in unlike bins."""
    selection = {"wavelength": [9, 15], "orders": [1], "cross_dispersion": [-2, 0, 2]}
    return rgsbayes.load(
        {
            "model": {"components": {"agn": POWER_LAW}},
            "data": {
                "long": {"kind": "simulated", "exposure": "60 ks", "seed": 1},
                "short": {
                    **{"kind": "simulated", "exposure": "20 ks", "seed": 2},
                    "selection": {"bin_width": 0.07},
                },
            },
            "selection": selection,
            "likelihood": {"photons": 1e6},
        },
        workers=1,
    )


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return rgsbayes.load(write_run(tmp_path_factory.mktemp("small")), workers=1)


def test_the_fluxes_of_the_strips_add_up_to_the_sources(two_observations):
    axes = two_observations.plot(bin_width=0.21)
    assert len(axes) == 4
    assert "long (simulated) + short (simulated)" in axes[0].get_title("left")
    (x, upper, upper_error), (_, lower, lower_error) = points(axes[0]), points(axes[2])
    assert np.diff(x).max() < 0.3
    pulls = (upper + lower - per_aa(x)) / np.hypot(upper_error, lower_error)
    assert np.mean((upper + lower) / per_aa(x)) == pytest.approx(1, abs=0.025)
    assert 0.6 < pulls.std() < 1.4


def test_fluxes_have_no_chip_gaps_and_counts_do(two_observations):
    fluxed, counted = (
        two_observations.plot(title="long", view=view, bin_width=0)[0]
        for view in ("flux", "counts")
    )
    assert np.ptp(np.log(curves(fluxed)["model"] / per_aa(points(fluxed)[0]))) < 0.1
    assert np.ptp(np.log(curves(counted)["model"])) > 0.7
    assert curves(counted)["background"].min() > 0


def test_combining_observations_shrinks_the_errors_by_their_exposure(two_observations):
    both, one = (
        np.median(points(two_observations.plot(title=title, bin_width=0.21, panels=[1])[0])[2])
        for title in (None, "short")
    )
    assert one / both == pytest.approx(np.sqrt(80 / 20), rel=0.08)


def test_components_add_up_and_follow_the_values(small):
    usual, axes = curves(small.plot()[0]), small.plot({"line.flux": 6e-4}, bin_width=0)
    drawn = curves(axes[0])
    np.testing.assert_allclose(drawn["line"] + drawn["continuum"], drawn["model"], rtol=1e-4)
    assert drawn["line"].max() / usual["line"].max() == pytest.approx(2, rel=0.1)
    x, residuals, _ = points(axes[1])
    assert residuals[np.abs(x - 18.97) < 0.03].mean() < -2
    assert list(curves(small.plot(components=False)[0])) == ["model"]


def test_counts_and_residuals_are_those_of_the_prediction(small):
    table = small.predict()
    strip = table[table["cross_dispersion_lo"] == 0]
    place = np.unique(strip["wavelength_lo"], return_inverse=True)[1]
    observed, expected = (np.bincount(place, strip[key]) for key in ("observed", "source"))
    axes = small.plot(view="counts", bin_width=0)
    np.testing.assert_allclose(points(axes[0])[1] * 0.01, observed, atol=1e-3)
    np.testing.assert_allclose(points(axes[1])[1], (observed - expected) / expected**0.5, atol=1e-3)


def test_bins_are_joined_as_asked(small):
    x = points(small.plot(bin_width=0.05, band=(18.6, 19.1))[0])[0]
    np.testing.assert_allclose(x, np.arange(18.625, 19.1, 0.05))
    in_units = small.plot(
        bin_width=0.005 * units.nm, band=[HC_KEV_AA / 19.1, HC_KEV_AA / 18.6] * units.keV
    )
    np.testing.assert_allclose(points(in_units[0])[0], x)
    axes = small.plot(signal_to_noise=6, view="counts")
    _, y, error = points(axes[0])
    assert np.median(y / error) == pytest.approx(6.3, abs=0.7)


def test_an_unfitted_model_spoils_neither_points_nor_errors(small):
    faint = small.plot({"line.flux": 3e-8, "continuum.norm": 4e-7})
    np.testing.assert_allclose(points(faint[0]), points(small.plot()[0]), rtol=1e-3)


def test_given_axes_sizes_and_labels(small):
    axes = Figure().subplots(2)
    labels = {"line": r"O VIII Ly$\alpha$", "continuum": "costs $5"}
    assert small.plot(None, None, axes, panels=[2], labels=labels, lines={19.2: "mine"}) is axes
    assert list(curves(axes[0])) == ["model", r"O VIII Ly$\alpha$", r"costs \$5"]
    assert {text.get_text() for text in axes[0].texts} == {"mine", "−1.00′ to +0.00′"}
    widths = [small.plot(width=each)[0].figure.get_figwidth() * 25.4 for each in ("column", "page")]
    assert widths == pytest.approx([85, 180], abs=0.5)
    with pytest.warns(UserWarning, match="'lien' names nothing here. Did you mean 'line'"):
        small.plot(labels={"lien": "x"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"binwidth": 0.1}, "Did you mean 'bin_width'"),
        ({"bin_width": -1}, "bin_width is a number from 0"),
        ({"view": "unfolded"}, "'flux' or 'counts'"),
        ({"width": 85}, "2.5 to 30 inches"),
        ({"band": (19, 18)}, "two ascending numbers"),
        ({"band": (0.6, 0.7)}, r"no data lie in the band .* 18.5 to 19.5"),
        ({"bin_width": 5 * units.eV}, "5.0 eV does not suit the axis 'Wavelength"),
        ({"panels": [3]}, "no figure has more than 2"),
        ({"panels": [0]}, "whole numbers from 1"),
        ({"lines": {"O VII": 21.6}}, "names by place"),
        ({"title": "order 2"}, "There are: mock"),
        ({"labels": {"line": r"$\nope$"}}, "cannot set .*nope"),
        ({"labels": {"line": "$\beta$"}}, "control character"),
    ],
)
def test_bad_options_are_named(small, options, message):
    with pytest.raises(InputError, match=message):
        small.plot(**options)


def test_the_command_writes_png_and_pdf(cli, tmp_path):
    (labels := tmp_path / "labels.yaml").write_text("lien: Ly$\\alpha$\n")
    arguments = "--set", "line.flux=5e-4", "--width", "column", "--labels", labels, "--panel", 1
    status, printed = cli("plot", write_run(tmp_path), *arguments, "--band", "18.7:19.3")
    assert status == 0, printed
    assert "Warning: The label for 'lien'" in printed
    pdf, png = sorted((tmp_path / "small").iterdir())
    assert pyplot.imread(png).shape[1] == 668
    assert b"/Type3" not in pdf.read_bytes()
    assert b"/FontFile2" in pdf.read_bytes()


@pytest.mark.slow
def test_a_fit_is_drawn_and_reported_without_its_data(cli, tmp_path):
    run = write_run(tmp_path)
    assert cli("fit", run, "--set", "uncertainties=marginalise", "--workers", 1)[0] == 0
    run.unlink()
    folder = tmp_path / "small"
    assert len(list(folder.glob("fit-*.p[nd][gf]"))) == 2
    (labels := tmp_path / "labels.yaml").write_text("line.flux: $F_{19}$\n")
    status, printed = cli("report", folder, "--labels", labels, "--workers", 1)
    assert status == 0, printed
    page, row = (
        (folder / "report.html").read_text("utf-8"),
        json.loads((folder / "fit.json").read_text())["parameters"]["line.flux"],
    )
    assert all(each in page for each in ("approximate errors", "F<sub>19</sub>", "Fluxed spectra"))
    value = rf"$F_{{19}}$ & $({row['best'] * 1e4:.2f} \pm {row['sd'] * 1e4:.2f}) \times 10^{{-4}}$"
    assert value in (folder / "report" / "parameters.tex").read_text()
    assert Table.read(folder / "report" / "parameters.ecsv")["best"][1] == row["best"]


def test_an_earlier_fit_has_a_report_but_never_another_fits_spectra(cli, tmp_path):
    shutil.copy(STORED / "fit-1" / "fit.json", tmp_path)
    shutil.copy(STORED / "fit-panels-2" / "fit-panels.nc", tmp_path)
    assert cli("report", tmp_path)[0] == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "No spectra are stored" in page
    assert "1.4943" in page
    (tmp_path / "fit.json").write_text("[]")
    status, printed = cli("report", tmp_path)
    assert (status, "fit.json: damaged" in printed) == (2, True)


def test_a_fit_of_free_form_gas_keeps_its_spectra(tmp_path):
    earlier = read_fit(STORED / "fit-panels-2")
    summary = earlier.summary | {"free_form": {"gas": {"best_latents": [0.25]}}}
    (tmp_path / "fit.json").write_text(json.dumps(summary))
    write_fit_panels(tmp_path, panels_of(earlier), earlier.best | {"gas.latent[0]": 0.25})
    assert len(panels_of(read_fit(tmp_path))) == len(panels_of(earlier)) > 0


def test_a_file_of_fluxes_is_shown_as_it_is(real_data):
    path = real_data / "rgs" / "centaurus_order1.ecsv"
    data = {"stack": {"kind": "fluxed", "file": path, "order": 1}}
    run = {"model": {"components": {"agn": POWER_LAW}}, "data": data}
    x, flux, _ = points(rgsbayes.load(run, workers=1).plot(bin_width=0, band=(10, 20))[0])
    table = Table.read(path)
    centres = (table["wavelength_lo"] + table["wavelength_hi"]) / 2
    np.testing.assert_allclose(flux, 1e-4 * np.interp(x, centres, table["flux"]), rtol=1e-3)


@pytest.mark.slow
def test_total_and_net_spectra_of_one_star_give_one_flux(real_data):
    """SAS made the net spectrum from the other two, which are subtracted here for display."""
    stem = str(real_data / "field" / "P0112880201R1S004{}SPEC1003.FTZ")
    found = []
    for files in ({"file": "SB", "background": "BG"}, {"file": "SR"}):
        data = {"kind": "spectrum", **{key: stem.format(each) for key, each in files.items()}}
        run = {"model": {"components": {"agn": POWER_LAW}}, "data": {"star": data}}
        analysis = rgsbayes.load(run | {"selection": {"wavelength": [18, 26]}}, workers=1)
        axes = analysis.plot(bin_width=1)
        found.append(points(axes[0]))
        np.testing.assert_allclose(curves(axes[0])["model"], per_aa(found[-1][0]), rtol=0.05)
    (_, total, error), (_, net, net_error) = found
    assert np.abs((total - net) / error).max() < 1
    np.testing.assert_allclose(error, net_error, rtol=0.15)
