"""Posteriors with several modes, from the draws to what is printed."""

from pathlib import Path

import numpy as np
import pytest
from analytic import uniform
from scipy.special import logsumexp

import rgsbayes
from rgsbayes.inference.posterior import Posterior
from rgsbayes.inference.search import starts
from rgsbayes.results.store.stored import read_result
from rgsbayes.results.summary.modes import mode_labels
from rgsbayes.results.summary.parameters import add_modes_and_limits, summarise
from rgsbayes.results.summary.verdict import verdict_of

STORED = Path(__file__).parents[1] / "stored" / "result-1"
TWO_LINES = """
model:
  components:
    one:
      kind: line
      wavelength: {uniform: [18.5, 19.5], value: 18.7}
      flux: {uniform: [0, 6e-4], value: 2e-4}
    two:
      kind: line
      wavelength: {uniform: [18.5, 19.5], value: 19.2}
      flux: {uniform: [0, 6e-4], value: 4e-4}
    continuum: {kind: power_law, index: 2, norm: {uniform: [2e-3, 8e-3], value: 4e-3}}
data:
  mock: {kind: simulated, exposure: 30 ks, background: false}
selection: {wavelength: [18.4, 19.6], orders: [1], cross_dispersion: [-1, 1], bin_width: 0.02}
likelihood: {photons: 1e6}
"""


@pytest.mark.parametrize("shape", ["normal", "exponential", "flat", "cauchy", "shoulder"])
def test_one_mode_is_never_split(shape):
    generator = np.random.default_rng(0)
    draw = {
        "normal": lambda size: generator.normal(size=size),
        "exponential": lambda size: generator.exponential(size=size) - 10,
        "flat": lambda size: generator.uniform(-10, 10, size),
        "cauchy": lambda size: generator.standard_cauchy(size) / 1e3,
        "shoulder": lambda size: generator.normal(size=size) + 3 * (generator.random(size) < 0.3),
    }[shape]
    for independent in (400, 1500):
        draws = np.repeat(draw((independent, 40)), generator.geometric(0.4, independent), axis=0)
        assert not mode_labels(uniform(40), draws, independent / 1.6).any()


def test_modes_are_found_in_any_parameter_and_numbered_by_weight():
    generator = np.random.default_rng(0)
    truth = generator.choice(4, 5000, p=[0.55, 0.3, 0.11, 0.04])
    centres = np.array([[0, 0, 0], [0, 5, 0], [0, 5, -3], [7, 0, 0]])
    draws = generator.normal(centres[truth], 0.3)
    np.testing.assert_array_equal(mode_labels(uniform(3), draws, 2000), truth)


@pytest.mark.parametrize("share", [0, 0.003, 0.008])
@pytest.mark.parametrize(("place", "other"), [(-9, 9), (9, -9)])
def test_a_mode_too_slight_to_list_makes_no_limit_but_is_told(place, other, share):
    generator = np.random.default_rng(0)
    draws = generator.normal(np.where(np.arange(6000) < 6000 * share, other, place), 0.02)
    ones = np.ones(1)
    found = Posterior(uniform(1), draws[None, :, None], draws[None], ones, 2000 * ones, True, {})
    summary = read_result(STORED).summary | summarise(found, ones * place)
    assert not add_modes_and_limits(found, summary).any()
    (row,) = summary["parameters"].values()
    assert (row["upper_limit"], row["prior_edge"]) == (None, None)
    assert ("modes" in verdict_of(summary)["topics"]) == bool(share)


def test_lines_that_can_swap_are_shown_mode_by_mode(cli, tmp_path):
    (tmp_path / "run.yaml").write_text(TWO_LINES)
    status, printed = cli("run", tmp_path / "run.yaml", "--workers=1")
    result = rgsbayes.open_result(tmp_path / "run")
    summary = result.summary
    assert (status, summary["verdict"]) == (0, {"level": "warning", "topics": ["modes"]})
    assert [mode["weight"] for mode in summary["modes"]] == pytest.approx([0.5, 0.5], abs=0.04)
    places = sorted(mode["parameters"]["one.wavelength"] for mode in summary["modes"])
    assert places == pytest.approx([18.7, 19.2], abs=0.01)
    assert list(result.table["modes"]) == [2, 2, 2, 2, 1]
    assert "one and two can change places" in printed
    pages = (result.folder / name for name in ("report.html", "report/parameters.tex"))
    for text in (printed, *(page.read_text() for page in pages)):
        assert "one.wavelength (mode 2, " in text
        assert "continuum.norm (mode" not in text
    assert r"^{\mathrm{one}}$ (mode 1, " in (result.folder / "report/derived.tex").read_text()

    status, printed = cli("fit", tmp_path / "run.yaml", "--workers=1")
    assert "optimum 2" in printed
    assert "But see: modes" in printed


def test_peaks_that_are_left_out_are_warned_of_by_run_and_compare(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(starts, "_MOST_PEAKS", 1)
    (tmp_path / "run.yaml").write_text(TWO_LINES)
    printed = cli("run", tmp_path / "run.yaml", "--workers=1", "--no-report")[1]
    assert "input" in rgsbayes.open_result(tmp_path / "run").summary["verdict"]["topics"]
    for text in (printed, cli("compare", tmp_path / "run", tmp_path / "run")[1]):
        assert "met 2 peaks, and keeps only 1. The others hold about 50%" in text


@pytest.mark.slow
def test_a_search_for_a_line_agrees_with_a_grid(real_case, tmp_path, cli):
    analysis = rgsbayes.load(real_case("sampling/line-search"), workers=1)
    summary = analysis.run(tmp_path / "line", progress=False).summary
    places, fluxes = np.arange(7.01, 28, 0.02), (np.arange(10) + 0.5) * 5e-6
    names = analysis.parameter_names
    heights = [
        [analysis.log_likelihood(dict(zip(names, (w, f), strict=True))) for f in fluxes]
        for w in places
    ]
    by_place = logsumexp(heights, axis=1)
    shares = np.exp(by_place - logsumexp(by_place))
    for mode, place in zip(summary["modes"], (10.09, 17.25), strict=False):
        assert mode["parameters"]["extra.wavelength"] == pytest.approx(place, abs=0.02)
        assert mode["weight"] == pytest.approx(shares[abs(places - place) < 2].sum(), abs=0.04)
    assert summary["parameters"]["extra.wavelength"]["upper_limit"] is None
    direct = logsumexp(by_place) - np.log(len(places) * 20)
    assert summary["log_evidence"]["value"] == pytest.approx(direct, abs=0.1)
    assert (
        "errors are taken to be normal" in cli("compare", tmp_path / "line", tmp_path / "line")[1]
    )
