"""The report and the result's displays, from the result that is stored as format 1."""

import json
import shutil
from copy import deepcopy
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from astropy.table import Table
from matplotlib import pyplot
from matplotlib.figure import Figure
from rich.console import Console
from scipy import stats

from rgsbayes import InputError, open_result
from rgsbayes.cli.main import main
from rgsbayes.commands.report import write_report
from rgsbayes.formats.typeset import Label, readable_unit
from rgsbayes.inference.priors import LogUniform, Normal, Uniform
from rgsbayes.results.plots import corner_plots
from rgsbayes.results.report.exports import to_latex
from rgsbayes.results.report.tables import results_of
from rgsbayes.results.summary.estimate import estimate
from rgsbayes.results.summary.limits import prior_edge
from rgsbayes.results.summary.verdict import findings, headline

STORED = Path(__file__).parents[1] / "stored" / "result-1"
FIGURES = (
    *("spectra-mock-simulated-rgs1-rgs2-order-1", "projections-mock-simulated-rgs1"),
    *("projections-mock-simulated-rgs2", "profiles-icm", "corner", "trace"),
)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, text):
        self.text += text


def report(folder):
    with pytest.raises(SystemExit) as stop:
        main(["report", str(folder), "--workers", "2"])
    return stop.value.code


@pytest.fixture(scope="module")
def result():
    return open_result(STORED)


@pytest.fixture
def bare(result, tmp_path):
    """Only what a snapshot holds, which is quick to draw."""
    tree = result.tree.drop_nodes(["panels", "projections", "profiles"])
    return replace(
        result, path=tmp_path / "posterior.nc", summary=deepcopy(result.summary), tree=tree
    )


def test_format_1_opens(result):
    assert result.converged
    assert result.summary == json.loads((STORED / "summary.json").read_text())
    assert result.parameter_names == ("icm.density.n0", "icm.temperature.kT", "absent.flux")
    assert np.median(result.samples["icm.temperature.kT"]) == pytest.approx(0.918, abs=1e-3)
    assert result.derived["name"][0] == "icm.flux"
    temperature = result.profiles[result.profiles["quantity"] == "temperature"]
    np.testing.assert_allclose(temperature["median"], 0.918, atol=0.015)


def test_the_report_is_whole_and_needs_only_the_posterior(result, tmp_path):
    shutil.copy(STORED / "posterior.nc", tmp_path)
    assert report(tmp_path) == 0
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert [link[:22] for link in page.links] == ["data:image/png;base64,"] * len(FIGURES)
    words = ["Converged.", "Simulator error", "χ² = 75.3", "absent.flux is pressed"]
    words += ["approximate calibration", "Parameters", "< 8.61", "icm.gas_mass", "Corner plot"]
    assert [page.text.index(each) for each in words] == sorted(map(page.text.index, words))
    for name in FIGURES:
        assert (tmp_path / "report" / f"{name}.png").read_bytes()[1:4] == b"PNG"
        assert (tmp_path / "report" / f"{name}.pdf").read_bytes()[1:4] == b"PDF"
    table = Table.read(tmp_path / "report" / "parameters.ecsv")
    assert table["unit"][1] == "keV"
    limit = np.quantile(result.samples["absent.flux"], 0.95)
    np.testing.assert_allclose(table["upper_limit"], [np.nan, np.nan, limit])
    latex = (tmp_path / "report" / "parameters.tex").read_text()
    assert (
        r"$kT$ & $0.918^{+0.047}_{-0.041}$ & $\mathrm{keV}$ \\[3pt] % icm.temperature.kT" in latex
    )
    assert r"$F$ & $< 8.61 \times 10^{-6}$" in latex


def test_a_second_report_changes_nothing_and_keeps_an_edited_file(bare):
    write_report(bare, 1)
    names = set(bare.folder.rglob("*"))
    (bare.folder / "report" / "parameters.tex").write_text("mine")
    write_report(bare, 1)
    (new,) = set(bare.folder.rglob("*")) - names
    assert (new.name, new.read_text()) == ("parameters.tex.~1~", "mine")


def test_a_folder_without_a_result_is_bad_input(tmp_path, capsys):
    assert report(tmp_path) == 2
    assert "no posterior.nc" in capsys.readouterr().err


def test_a_figure_that_fails_spoils_nothing_else(bare, monkeypatch):
    monkeypatch.setattr(corner_plots, "draw_corner", lambda *_, **__: 1 / 0)
    path, failures = write_report(bare, 1)
    assert failures == ["corner could not be drawn: ZeroDivisionError: division by zero"]
    page = Page(path.read_text("utf-8"))
    assert "could not be drawn: ZeroDivisionError" in page.text
    assert page.tags.count("img") == 1


def test_names_stay_text(bare):
    name = r"[b]<script>x</script> $\nope$ {{ 7*7 }} 5%_&"
    bare.tree["posterior"] = bare.posterior.rename({"icm.density.n0": "n0"}).rename(n0=name[:12])
    rows = bare.summary["parameters"]
    rows[name[:12]] = rows.pop("icm.density.n0") | {"unit": name}
    bare.summary["notes"].append(name)
    bare.summary["provenance"]["configuration"][name] = name
    path, failures = write_report(bare, 1)
    assert not failures
    for html in (path.read_text("utf-8"), bare._repr_html_()):
        assert "script" not in Page(html).tags
        assert Page(html).text.count(name) >= 2
    latex = to_latex({name: rows["absent.flux"]}, "converged").decode()
    assert r"{[}b]\textless{}script" in latex
    assert r"\$\textbackslash{}nope\$ \{\{ 7{*}7 \}\} 5\%\_\& & " in latex


def test_the_verdict_follows_the_numbers(bare):
    summary = bare.summary

    def levels():
        return [headline(summary).level, *(each.level for each in findings(summary))][:5]

    assert levels() == ["warning", "good", "good", "good", "warning"]
    summary["parameters"]["absent.flux"]["prior_edge"] = None
    assert levels() == ["good"] * 5
    summary["goodness"]["chi2"] = 200.0
    assert levels() == ["warning", "good", "good", "warning", "good"]
    summary["status"] = "simulator error too large"
    summary["simulator_error"]["worst_shift_sigma"] = 0.4
    assert levels()[:3] == ["bad", "good", "bad"]
    summary |= {"status": "running", "goodness": None, "simulator_error": None}
    assert levels()[:4] == ["bad", "bad", "neutral", "neutral"]


def test_the_terminal_shows_limits_and_derived_quantities(result):
    console = Console(width=120, record=True)
    console.print(results_of(result.summary))
    text = console.export_text()
    assert all(each in text for each in ("< 8.61e-6 (95%)", "icm.luminosity", "lower end"))


@pytest.mark.parametrize(
    ("numbers", "digits"),
    [
        ((0.056419, 0.056290, 0.056557), ("0.05642", "0.00013", "0.00014", 0)),
        ((12345.0, 11000.0, 14000.0), ("12300", "1300", "1700", 0)),
        ((-3.04e-11, -3.3e-11, -2.9e-11), ("-3.04", "0.26", "0.14", -11)),
        ((0.625, 0.625, 0.625), ("0.625", "", "", 0)),
        ((0.0, 0.0, 0.0), ("0.00", "", "", 0)),
        ((2.0, 1.0, None), ("unbounded", "", "", 0)),
    ],
)
def test_estimates_are_rounded_to_their_errors(numbers, digits):
    assert estimate(dict(zip(("median", "lower", "upper"), numbers, strict=True)))[:4] == digits


def test_prior_edges():
    quantiles = (np.arange(2000) + 0.5) / 2000

    def peaking_at(peak):
        return stats.truncnorm(-peak, 20 - peak, loc=peak).ppf(quantiles)

    edges = [prior_edge(peaking_at(peak), Uniform(0, 20)) for peak in (0, 1.5, 3, 17, 19)]
    assert edges == ["lower", "lower", None, None, "upper"]
    assert prior_edge(10 ** (3 * quantiles), LogUniform(1, 1000)) == "both"
    assert prior_edge(10 ** (peaking_at(5) / 5), LogUniform(1, 1e4)) is None
    assert prior_edge(peaking_at(10), Normal(10, 1, 0)) is None
    assert prior_edge(peaking_at(10), Normal(5, 1)) == "upper"


def test_plots_take_and_return_axes(result):
    mpl.use("agg")
    axes = Figure().subplots(4)
    assert result.plot_spectra("order 1", axes) is axes
    assert axes[-1].get_xlabel() == "Wavelength (Å)"
    (iron,) = (text for text in axes[0].texts if text.get_text() == "Fe XVII")
    assert iron.get_position()[0] == pytest.approx(15.013 * 1.01, abs=0.01)
    assert result.plot_projections("RGS2", Figure().subplots(3, 2))[2, 1].images
    assert result.plot_profiles(axes=Figure().subplots(6))[0].get_ylabel() == "$kT$ (keV)"
    assert result.plot_trace().figure is pyplot.gcf()
    pyplot.close("all")
    with pytest.raises(InputError, match="needs 4 axes, not 2"):
        result.plot_spectra(axes=axes[:2])
    with pytest.raises(InputError, match=r"There are: mock .* order 1"):
        result.plot_spectra("order 2")
    with pytest.raises(InputError, match="kT is not a free parameter"):
        result.plot_corner(["kT"])


@pytest.mark.parametrize("shape", ["banana", "ridge", "two modes", "edge"])
def test_the_corner_plots_regions_hold_what_they_say(shape):
    x, noise, other = np.random.default_rng(1).normal(size=(3, 20_000))
    samples = {
        "banana": {"x": x, "y": 0.6 * x + 0.8 * noise**2},
        "ridge": {"x": x, "y": x + 0.1 * noise},
        "two modes": {"x": x + 12 * (other > 0.5), "y": noise - 12 * (other > 0.5)},
        "edge": {"x": np.abs(x), "y": noise},
    }[shape]
    tiles = [corner_plots.Tile(Label.plain(k), "", each, None) for k, each in samples.items()]
    axes = Figure().subplots()
    corner_plots.draw_corner(axes, tiles, corner_plots.Lettering(tiles, 1.5), "")
    # Where each draw falls in the lower left tile, as a reader would tell from the ticks.
    places = []
    for axis, draws in zip((axes.xaxis, axes.yaxis), samples.values(), strict=True):
        values = [float(text.get_text().replace("−", "-")) for text in axis.get_ticklabels()[:2]]
        places.append(np.polyval(np.polyfit(values, axis.get_ticklocs()[:2], 1), draws))
    inner, outer = (
        path.contains_points(np.transpose(places)) for path in axes.collections[0].get_paths()
    )
    assert inner.mean() == pytest.approx(0.68, abs=0.02)
    assert (inner | outer).mean() == pytest.approx(0.95, abs=0.02)


def test_units_are_typeset():
    written = ["cm-3", "erg / (cm2 s)", "solMass / yr", "1e-14 ph / (Angstrom m2)"]
    assert [*map(readable_unit, written)] == [
        "cm⁻³",
        "erg s⁻¹ cm⁻²",
        "M☉ yr⁻¹",
        "10⁻¹⁴ ph Å⁻¹ m⁻²",
    ]
