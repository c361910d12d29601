"""What a user is told of systematic errors and of the extent."""

import json
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table

import rgsbayes
from rgsbayes.commands.run.posterior import run_posterior
from rgsbayes.commands.simulate import write_simulation
from rgsbayes.inference.search.modes import nearest_mode
from rgsbayes.inference.simulator_error import measure_simulator_error
from rgsbayes.inference.space import from_scores, to_scores
from rgsbayes.source.sky import cells

CLUSTER = Path(__file__).parents[1] / "stored" / "cluster.yaml"
BRIGHT = {"data.mock.exposure": "300 ks", "icm.density.beta": 0.45}


def as_if_real(folder, exposure):
    """Overrides that fit a wide cluster's simulated events as if they were real."""
    truth = BRIGHT | {"icm.extent": 20, "data.mock.exposure": exposure}
    write_simulation(rgsbayes.load(CLUSTER, truth)._problem, folder)
    lists = enumerate(sorted(folder.glob("*EVENLI*")), 1)
    data = {f"rgs{n}": {"kind": "events", "file": str(p), "background_scale": 0} for n, p in lists}
    return {"data": data, "icm.density.beta": 0.45, "icm.extent": 20}


@pytest.fixture(scope="module")
def observed(tmp_path_factory):
    return as_if_real(tmp_path_factory.mktemp("events"), "300 ks")


def test_the_extent_s_shift_is_that_of_a_fit_which_reaches_further(observed):
    wide, narrow = (rgsbayes.load(CLUSTER, observed | {"icm.extent": e}).fit() for e in (20, 4))
    assert wide["extent"] is None
    assert "extent" in narrow["verdict"]["topics"]
    assert "extent" not in wide["verdict"]["topics"]
    name = narrow["extent"]["worst"]
    moved = wide["parameters"][name]["best"] - narrow["parameters"][name]["best"]
    assert narrow["extent"]["shifts"][name] == pytest.approx(moved, rel=0.3)
    assert narrow["parameters"][name]["budget"]["outer_gas"] > 0


def test_a_profile_that_cannot_go_on_is_named_and_spares_the_rest(observed, tmp_path):
    (tmp_path / "density.csv").write_text("radius [arcmin],density [cm-3]\n0.1,0.04\n4,0.003\n")
    table = {
        "profile": "table",
        "file": str(tmp_path / "density.csv"),
        "scale": {"uniform": [0.3, 3]},
    }
    fit = rgsbayes.load(CLUSTER, observed | {"icm.extent": 4, "icm.density": table}).fit()
    assert "density.csv" in fit["extent"]["failure"]
    assert "extent" in fit["verdict"]["topics"]
    assert fit["parameters"]["icm.density.scale"]["budget"]["area"] > 0


@pytest.mark.parametrize(
    ("more", "is_real", "topics"),
    [({}, True, ["systematics"]), ({}, False, []), ({"uncertainties": "none"}, True, [])],
)
def test_large_systematic_errors_warn_of_real_data_only(observed, more, is_real, topics):
    fit = rgsbayes.load(CLUSTER, (observed if is_real else BRIGHT) | more).fit()
    assert fit["verdict"] == {"level": "warning" if topics else "good", "topics": topics}
    assert ("sd_total" in fit["parameters"]["icm.density.n0"]) == (not more)


@pytest.mark.slow
def test_reported_and_marginalised_errors_agree_and_reach_every_output(cli, tmp_path):
    observed = as_if_real(tmp_path, "20 ks") | {"likelihood.photons": 8e6}
    settings = [f"--set={key}={json.dumps(value)}" for key, value in observed.items()]
    summaries = {}
    for mode in ("report", "marginalise"):
        folder = tmp_path / mode
        status, printed = cli(
            "run", CLUSTER, *settings, f"--set=uncertainties={mode}", "-o", folder
        )
        assert status == 0  # also with a warning
        assert ("total σ" if mode == "report" else "stat. σ") in printed
        summary = rgsbayes.open_result(folder).summary
        summaries[mode] = summary["parameters"] | summary["derived"]["quantities"]
        assert summary["verdict"]["topics"] == (["systematics"] if mode == "report" else [])
        table = Table.read(folder / "report" / "derived.ecsv")
        assert np.all(table["sd_total"] > 1.5 * table["sd_statistical"])
        assert r"\sigma_\mathrm{total}" in (folder / "report" / "parameters.tex").read_text()
        page = (folder / "report.html").read_text()
        assert all(text in page for text in ("Total σ", "Error budget", "made of each term"))
    for name, reported in summaries["report"].items():
        marginal = summaries["marginalise"][name]
        assert reported["budget"]["statistical"] == reported["sd"]
        assert np.hypot.reduce([*reported["budget"].values()]) == pytest.approx(
            reported["sd_total"], rel=1e-6, abs=0
        )
        assert reported["sd_total"] == pytest.approx(marginal["sd"], rel=0.3, abs=0), name
        moved = marginal["median"] - reported["median"]
        assert reported["shift"] == pytest.approx(moved, abs=0.4 * marginal["sd"]), name


@pytest.mark.slow
def test_a_wide_idle_prior_leaves_the_fit_where_it_was():
    def fit(prior):
        overrides = {
            "data.mock.exposure": "1000 ks",
            "icm.extent": "150 kpc",
            "icm.redshift": {"uniform": prior, "value": 0.0564},
            "icm.density.beta": {"uniform": [0.4, 0.9], "value": 0.6},
            "selection.cross_dispersion": [-2, -0.8, -0.25, 0.25, 0.8, 2],
            "likelihood.photons": 3e7,
        }
        problem = rgsbayes.load(CLUSTER, overrides)._problem
        likelihood, truth = problem.likelihood(), problem.run.parameters.values()
        start = np.array([truth[each.name] for each in likelihood.parameters])
        mode = nearest_mode(likelihood, to_scores(likelihood.parameters, start), as_fit=True)
        return from_scores(likelihood.parameters, mode.scores), mode.standard_deviations(
            likelihood.parameters
        )

    (narrow, sd), (wide, _) = fit([0.056, 0.057]), fit([0.001, 0.1])
    print((wide - narrow) / sd)
    assert np.abs(wide - narrow).max() > 0
    np.testing.assert_array_less(np.abs(wide - narrow), 0.25 * sd)


@pytest.fixture
def coarse_cells(monkeypatch):
    """Cells that are equal but for these constants must not meet in a cache."""

    def forget():
        for each in (cells.cached_quadrature, cells._thin_spheres, cells._share_below):
            each.cache_clear()

    forget()
    monkeypatch.setattr(cells, "SHELLS", 5)
    monkeypatch.setattr(cells, "_WIDEST_STEP", 5.0)
    yield
    forget()


@pytest.mark.slow
def test_the_simulator_s_check_sees_coarse_cells(tmp_path, coarse_cells):
    overrides = BRIGHT | {"likelihood.photons": 2e7, "uncertainties": "none"}
    problem = rgsbayes.load(CLUSTER, overrides)._problem
    result = run_posterior(problem, tmp_path, 1, progress=False, report=False)
    assert "simulator_error" in result.summary["verdict"]["topics"]
    draws = np.column_stack(list(result.samples.values()))
    assert measure_simulator_error(problem.likelihood(1), problem.likelihood(2), draws).acceptable
