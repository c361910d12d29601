"""What a run stores beside its draws."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from small_run import TRUTH, small_problem

from rgsbayes.commands import report
from rgsbayes.commands.run import predictive, products
from rgsbayes.commands.run.posterior import run_posterior
from rgsbayes.datasets.base import DataSet
from rgsbayes.inference.samplers import survey
from rgsbayes.results.plots.look import SpectrumLook
from rgsbayes.results.plots.points import points_of
from rgsbayes.results.store.panels import read_panels, read_projections
from rgsbayes.statistics.gaussian import Gaussian
from rgsbayes.statistics.net import NetCounts
from rgsbayes.statistics.on_off import OnOff

ABSENT = {"kind": "line", "wavelength": 19.3, "flux": {"uniform": [0, 1e-4], "value": 0}}


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    changes = {"model.components.absent": ABSENT, "line.wavelength": 18.97}
    return small_problem(tmp_path_factory.mktemp("small"), changes)


@pytest.fixture(scope="module")
def result(problem):
    return run_posterior(problem, problem.run.output, 1, progress=False, report=False)


def test_a_run_that_turns_to_trajectories_ends_with_a_report(problem, tmp_path, monkeypatch):
    monkeypatch.setattr(survey.Survey, "is_failing", property(lambda self: self.effective > 0))
    result = run_posterior(problem, tmp_path, 1, progress=False)
    sampling = result.summary["sampling"]
    assert result.converged
    assert 0 < sampling["paths"] < len(result.samples["line.flux"])
    told = f"{sampling['divergences']} of {sampling['paths']:,} trajectories diverged"
    assert told in (tmp_path / "report.html").read_text()


def test_pointwise_likelihoods_belong_to_their_draws(problem, result):
    pointwise, counts = result.tree["log_likelihood/mock"], result.tree["observed_data/mock"]
    totals = result.tree["sample_stats/total_log_likelihood"].sel(draw=pointwise["draw"])
    np.testing.assert_allclose(pointwise.sum("mock.bin", dtype=float), totals, atol=0.02)
    place = {"chain": 2, "draw": int(pointwise["draw"][7])}
    vector = np.array([result.posterior[name].sel(place) for name in result.parameter_names])
    expected = stats.poisson.logpmf(counts, problem.likelihood().expected(vector)["mock"])
    np.testing.assert_allclose(pointwise.sel(place), expected, atol=1e-3)


def test_replicated_data_scatter_about_the_fit(result):
    replicas = result.tree["posterior_predictive/mock"].to_numpy().reshape(400, -1)
    best = result.tree["constant_data/mock.best_fit"].to_numpy()
    assert replicas.sum(axis=1).mean() == pytest.approx(best.sum(), rel=0.02)
    # The counts' own noise, and as much again from the uncertain flux.
    assert replicas.sum(axis=1).var() == pytest.approx(2 * best.sum(), rel=0.25)


def test_panels_keep_every_count(result):
    rows, counts = result.tree["constant_data"], result.tree["observed_data/mock"].to_numpy()
    panels = read_panels(result.tree["panels"].to_dataset())
    assert [each.labels.title for each in panels] == ["+0.00′ to +1.00′", "−1.00′ to +0.00′"]
    for panel, edge in zip(panels, (0, -1), strict=True):
        points = points_of([panel], SpectrumLook(), is_flux=False)
        own = rows["mock.cross_dispersion_lo"].to_numpy() == edge
        assert points.observed @ (points.hi - points.lo) == pytest.approx(counts[own].sum())
        peak = points.best.argmax()
        assert points.x[peak] == pytest.approx(TRUTH["line.wavelength"], abs=0.02)
        row = result.summary["parameters"]["line.flux"]
        width = np.ptp(points.band[:, peak]) / points.best[peak]
        assert width == pytest.approx(3.92 * row["sd"] / row["median"], rel=0.25)


def test_projections_hold_the_events_and_a_new_simulation(problem, result):
    across = read_projections(result.tree["projections"])[::3]
    data, model = sum(each.counts.sum(axis=(1, 2)) for each in across)
    assert data == pytest.approx(len(problem.observations["mock"].events), rel=0.02)
    assert model == pytest.approx(data, rel=0.15)
    assert not np.array_equal(*across[0].counts)


def test_derived_fluxes_and_limits(result):
    rows, derived = result.summary["parameters"], result.summary["derived"]["quantities"]
    erg = 1.98645e-8 / 18.97
    line = rows["line.flux"]
    assert derived["line.flux"]["median"] == pytest.approx(
        erg * line["median"], abs=0.3 * erg * line["sd"]
    )
    draws = result.tree["derived/value"].sel(quantity="line.flux")
    own = result.posterior["line.flux"].sel(draw=draws["draw"])
    np.testing.assert_allclose(draws, erg * own, rtol=1e-3)
    assert (line["truth"], line["upper_limit"], line["prior_edge"]) == (3e-4, None, None)
    assert derived["line.flux"]["upper_limit"] is None
    assert rows["absent.flux"]["upper_limit"] == np.quantile(result.samples["absent.flux"], 0.95)
    assert derived["absent.flux"]["upper_limit"] > derived["absent.flux"]["upper"]


def test_a_derived_constant_has_no_error(tmp_path):
    changes = {"line.wavelength": 18.97, "line.flux": 3e-4, "uncertainties": "none"}
    problem = small_problem(tmp_path, changes)
    summary = run_posterior(problem, tmp_path / "out", 1, progress=False, report=False).summary
    derived = summary["derived"]["quantities"]
    assert derived["line.flux"]["sd"] == 0 < derived["continuum.flux"]["sd"]


def test_a_part_that_fails_does_not_cost_the_posterior(problem, result, tmp_path, monkeypatch):
    monkeypatch.setattr(products, "derive", lambda *_, **__: 1 / 0)
    monkeypatch.setattr(predictive, "MOST_BINS", 10)
    monkeypatch.setattr(report, "charts_of", lambda _: 1 / 0)
    with pytest.warns(UserWarning, match="posterior is stored, but its report"):
        again = run_posterior(problem, tmp_path, 1, progress=False)
    np.testing.assert_equal(again.samples, result.samples)
    assert "derived quantities are not stored. ZeroDivisionError" in again.summary["notes"][-1]
    assert "panels" in again.tree
    assert "log_likelihood" not in again.tree


def test_a_check_that_could_not_be_made_does_not_pass(problem, result, tmp_path, monkeypatch):
    monkeypatch.setattr(products, "assess", lambda *_, **__: 1 / 0)
    again = run_posterior(problem, tmp_path, 1, progress=False, report=False)
    assert "input" not in result.summary["verdict"]["topics"]
    assert "input" in again.summary["verdict"]["topics"]


@pytest.mark.parametrize(
    ("statistic", "perfect_fit"),
    [
        (Gaussian([1, -2], [1, 2]), stats.norm.logpdf(0, scale=[1, 2])),
        (NetCounts([-1, 7], [2, 3]), stats.poisson.logpmf([1, 10], [1, 10])),
        (
            NetCounts([-3, -0.5, 2.5], [2, 1, 1]),
            [0, *(stats.gamma.logpdf(n, n + 1) for n in (0.5, 3.5))],
        ),
        (OnOff([3, 0], [5, 2], [1, 1], [2, 2]), stats.poisson.logpmf([3, 0, 5, 2], [3, 0, 5, 2])),
    ],
)
def test_each_statistic_is_normalised_bin_by_bin(statistic, perfect_fit):
    np.testing.assert_allclose(statistic.saturated_by_bin, perfect_fit)


def test_a_kind_of_data_without_views_of_its_own_is_shown_bin_by_bin():
    (series,) = DataSet.views(SimpleNamespace(title="new", unit="count", size=4), None)
    assert (series.labels.x, series.bins.tolist()) == ("Bin", [0, 1, 2, 3])
