"""Whole runs of free-form gas. The long ones give the figures of the manual: run them with -s."""

import json
import shutil
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from astropy.wcs import WCS
from free_form import content, load
from killing import kill_at_first_snapshot
from photons import DEMO
from ruamel.yaml import YAML
from scipy import integrate

import rgsbayes
from rgsbayes.errors import InputError
from rgsbayes.results.store.checkpoint import load_checkpoint
from rgsbayes.results.store.free_form import gases_of
from rgsbayes.results.summary.free_form import STATISTICS, Judge
from rgsbayes.results.summary.overlay import Parametric, zone_norms
from rgsbayes.results.summary.verdict import verdict_of

STORED = Path(__file__).parents[2] / "stored"
SMALL = STORED / "free-form.yaml"
QUICK = ("--no-report", "--quiet", "--set=uncertainties=none")
COOL_CORE = YAML(typ="safe").load(DEMO.parents[1] / "models" / "cool-core.yaml")


def rows_of(result):
    return result.summary["derived"]["quantities"]


def test_what_is_measured_limited_and_left_to_the_prior():
    """The data see the first two of three temperatures, each with an error of 1."""
    random = np.random.default_rng(1)
    norms = np.column_stack(
        [random.normal(50, 1, 4000), *np.exp(random.normal(-4, 1.5, (2, 4000)))]
    )
    (judge,) = Judge.of_all([norms[:, None]], np.diag([1, 1, 1e-3]))
    found = dict(zip(STATISTICS, judge(np.eye(1), np.eye(3))[:, 0], strict=True))
    assert found["data_error"] == pytest.approx([1, 1, 1000], rel=0.01)
    assert found["upper_limit"] == pytest.approx(
        [np.nan, 1.645 + np.exp(-4), 1645], rel=0.01, nan_ok=True
    )
    assert found["is_prior"].tolist() == [0, 0, 1]


def test_a_stored_result_opens_and_is_drawn():
    result = rgsbayes.open_result(STORED / "result-free-form-1")
    norms = result.posterior["gas.emission_measure"]
    assert norms.dims == ("chain", "draw", "gas.radius", "gas.temperature")
    assert result.parameter_names == ("gas.abundances.default",)
    assert float(norms.sum(norms.dims[2:]).median()) == pytest.approx(
        rows_of(result)["gas.norm"]["median"], rel=0.02
    )
    assert result.plot_free_form("plane").get_xlabel().startswith("Radius")
    assert "gas.emission_measure" in result.to_arviz()["posterior"]


@pytest.mark.slow
def test_a_cluster_is_drawn_over_it_only_as_far_as_the_zones_reach():
    (gas,) = gases_of(rgsbayes.open_result(STORED / "result-free-form-1"))
    run = rgsbayes.load(DEMO)._run
    found = zone_norms(Parametric("demo", run.source.components, [run.parameters.values()]), gas)
    ends = pairwise(gas["zone_edges"])
    expected = [true_norm(*each, 0, np.inf, gas["temperature"]) for each in ends]
    assert found.sum(axis=1) == pytest.approx(expected, rel=0.01)


def test_real_gas_that_is_cut_short_or_dominated_by_systematics_is_warned_of():
    summary = rgsbayes.open_result(STORED / "result-free-form-1").summary
    assert verdict_of(summary) == {"level": "good", "topics": []}
    assert verdict_of(summary | {"simulated": False})["topics"] == ["extent", "systematics"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sampler": {"name": "dynesty"}}, "dynesty cannot sample"),
        ({"likelihood": {"statistic": "cvm"}}, "needs the gradient"),
        ({"likelihood": {"smoothing": "replay"}}, "needs the gradient"),
    ],
)
def test_what_cannot_sample_it_is_refused(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        load(**change).run(output=tmp_path)


def test_its_fit_is_not_bootstrapped(tmp_path):
    with pytest.raises(InputError, match="leans on its prior"):
        load().bootstrap(10, output=tmp_path)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return rgsbayes.load(SMALL, workers=1).run(tmp_path_factory.mktemp("small"))


@pytest.mark.slow
def test_a_run_finds_the_truth_and_stores_all_that_it_should(small):
    summary, analysis = small.summary, rgsbayes.load(SMALL)
    assert (summary["sampler"], summary["verdict"]["level"]) == ("hamiltonian", "good")
    assert not any("not stored" in note for note in summary["notes"])
    assert summary["sampling"]["worst_r_hat"] <= 1.01
    assert summary["sampling"]["divergences"] < 10
    (gas,), truth = analysis._run.source.components, analysis._run.parameters.values()
    norms = small.posterior["gas.emission_measure"].to_numpy().reshape(-1, 3, 3)
    assert (
        np.abs(norms.mean(axis=0) - gas.emission_measure(truth)) < 3.5 * norms.std(axis=0)
    ).all()
    last = {name: draws[-1] for name, draws in small.all_samples.items()}
    stored = small.tree["sample_stats"]["total_log_likelihood"][-1, -1]
    assert analysis.log_likelihood(last) == pytest.approx(float(stored), abs=0.01)
    assert rows_of(small)["gas.flux"]["sd_total"] > 2 * rows_of(small)["gas.flux"]["sd"]

    zones = Table.read(small.folder / "report" / "free-form-gas-zones.ecsv")
    assert zones["median"].sum() == pytest.approx(rows_of(small)["gas.norm"]["median"], rel=0.15)
    assert "trajectories diverged" in (small.folder / "report.html").read_text()
    assert np.median(small.flux()) == pytest.approx(
        rows_of(small)["gas.flux"]["median"], rel=0.01, abs=0
    )


@pytest.mark.slow
def test_the_tables_hold_the_percentiles_of_the_draws(small):
    places, zones, cooling = (
        Table.read(small.folder / "report" / f"free-form-gas-{name}.ecsv")
        for name in ("places", "zones", "cooling")
    )
    norms = small.posterior["gas.emission_measure"]

    def check(row, draws):
        """The tables come from 2,000 of the draws, so shares are right to about 0.011."""
        below = [float((draws < row[key]).mean()) for key in ("lower", "median", "upper")]
        assert below == pytest.approx([0.16, 0.5, 0.84], abs=0.04)

    assert len(places) == 9
    for row in places:
        check(row, norms.sel({"gas.radius": row["radius"], "gas.temperature": row["kT"]}))
    # All the gas lies inside the last radius. The norm of 1 M☉/yr follows each draw's abundance.
    run, levels = rgsbayes.load(SMALL)._run, small.samples["gas.abundances.default"]
    (gas,), tried = run.source.components, np.linspace(levels.min(), levels.max(), 9)
    rates = [
        gas.norms_per_rate(run.parameters.values({"gas.abundances.default": z})) for z in tried
    ]
    outermost = cooling[cooling["radius_hi"] == 1.5]
    assert (len(outermost), cooling["median"].unit) == (3, "solMass / yr")
    for row, own, flow in zip(outermost, np.transpose(rates), zones["cooling_flow"], strict=False):
        whole = norms.sel({"gas.temperature": row["kT"]}).sum("gas.radius").to_numpy().ravel()
        check(row, whole * (per_norm := np.interp(levels, tried, 1 / own)))
        assert flow == pytest.approx(1 / np.median(per_norm), rel=0.02)
    assert (np.diff(cooling["median"].reshape(-1, 3), axis=0) > 0).all()


@pytest.mark.slow
def test_a_parametric_fit_is_drawn_over_it(small, cli, tmp_path):
    fit = rgsbayes.load(STORED / "cluster.yaml").fit(output=tmp_path / "isothermal")
    folder = shutil.copytree(
        small.folder, tmp_path / "gas", ignore=shutil.ignore_patterns("report*")
    )
    assert cli("report", folder, "--over", tmp_path / "isothermal", "--workers=1")[0] == 0
    other = rgsbayes.load(STORED / "cluster.yaml").run(output=tmp_path / "posterior")
    curve = small.plot_free_form("plane", over=other).lines[-1].get_ydata()
    assert np.nanmedian(curve) == pytest.approx(fit.best["icm.temperature.kT"], rel=0.02)
    status, printed = cli("report", folder, "--over", folder)
    assert (status, "no component of kind 'cluster'" in " ".join(printed.split())) == (2, True)


@pytest.mark.slow
def test_a_killed_run_continues_to_the_same_samples_with_other_workers(small, cli, tmp_path):
    kill_at_first_snapshot(
        tmp_path, SMALL, *QUICK, "--workers=2", "--set=sampler.checkpoint_interval=0"
    )
    assert cli("run", SMALL, "--output", tmp_path, *QUICK, "--workers=1")[0] == 0
    continued = rgsbayes.open_result(tmp_path)
    assert any("Continued" in note for note in continued.summary["notes"])
    np.testing.assert_equal(continued.all_samples, small.all_samples)


@pytest.mark.slow
def test_a_stored_checkpoint_continues(cli, tmp_path):
    shutil.copytree(STORED / "checkpoint-3-hamiltonian", tmp_path, dirs_exist_ok=True)
    assert load_checkpoint(tmp_path)[0].state()["sampler"]["warm_up"]["rounds"]
    assert cli("run", SMALL, "--output", tmp_path, *QUICK, "--workers=1")[0] == 0
    assert any("Continued" in note for note in rgsbayes.open_result(tmp_path).summary["notes"])


@pytest.mark.slow
def test_it_is_fitted_and_scanned_beside_a_line():
    line = {
        "kind": "line",
        "wavelength": {"uniform": [12.5, 19.5], "value": 16.3},
        "flux": {"uniform": [0, 1e-3], "value": 3e-4},
    }
    analysis = load(mock={"background": False}, components={"line": line})
    fit = analysis.fit()
    assert list(fit["parameters"]) == ["line.wavelength", "line.flux"]
    for name, truth in (("line.wavelength", 16.3), ("line.flux", 3e-4)):
        assert abs(fit.best[name] - truth) < 3.5 * fit["parameters"][name]["sd"]
    best, sd = fit.best["line.flux"], fit["parameters"]["line.flux"]["sd"]
    scan = analysis.scan("line.flux", ranges=[(best - 2 * sd, best + 2 * sd)], points=3)
    assert scan["delta_chi2"][[0, -1]].tolist() == pytest.approx([4, 4], abs=1.2)


@pytest.mark.long
def test_marginalising_widens_it_as_the_budget_foretold(small, tmp_path):
    result = rgsbayes.load(SMALL, {"uncertainties": "marginalise"}).run(tmp_path)
    assert result.converged
    assert rows_of(result)["gas.flux"]["sd"] == pytest.approx(
        rows_of(small)["gas.flux"]["sd_total"], rel=0.25, abs=0
    )


def true_norm(inner_arcmin, outer_arcmin, lowest_kev, highest_kev, grid_kev):
    """Of the demo's cool core, by quadrature. Gas between two nodes is shared between them."""
    (cluster,), values = (
        (run := rgsbayes.load(DEMO)._run).source.components,
        run.parameters.values(),
    )
    site, inside = cluster.geometry(values)[0], (grid_kev > lowest_kev) & (grid_kev < highest_kev)
    radii = np.linspace(max(inner_arcmin, 1e-6), outer_arcmin, 4001)
    gas = cluster.gas(values, site, radii)
    share = np.interp(np.log(gas.kt_kev), np.log(grid_kev), inside)
    return integrate.simpson(4 * np.pi * radii**2 * gas.norm_per_arcmin3 * share, x=radii)


@pytest.mark.long
@pytest.mark.parametrize("added", [0, 0.03])
def test_the_demo_s_cool_core_with_and_without_cold_gas(tmp_path, added):
    truth = json.loads(json.dumps(COOL_CORE))
    if added:
        density = {"profile": "beta", "n0": 0.04 * added**0.5, "core_radius": "34 kpc", "beta": 0.6}
        cold = {
            "extent": "0.35 arcmin",
            "density": density,
            "temperature": {"profile": "constant", "kT": 0.5},
        }
        truth["components"]["cold"] = {
            "kind": "cluster",
            "redshift": 0.0564,
            "abundances": {"default": 0.6, "O": 0.4},
        } | cold
    model = DEMO.parents[1] / "models" / "free-form.yaml"
    result = rgsbayes.load(DEMO, {"model": model, "truth": {"model": truth}}).run(output=tmp_path)
    assert result.converged
    grid_kev, cold = result.posterior["gas.temperature"].to_numpy(), "gas.norm[r=0-0.35,kT=0.2-0.8]"
    for radii in ((0, 0.35), (0.35, 1), (1, 3), (3, 20)):
        for band in ((0.2, 0.8), (0.8, 1.6), (1.6, 12.8)):
            name = "gas.norm[r={:g}-{:g},kT={:g}-{:g}]".format(*radii, *band)
            row, expected = rows_of(result)[name], true_norm(*radii, *band, grid_kev)
            expected += added * true_norm(*radii, 0, 99, grid_kev) * (name == cold)
            print(f"{expected:.3g}: {row['median']:.3g} ± {row['sd']:.2g}, < {row['upper_limit']}")
            if row["upper_limit"]:
                assert expected < row["upper_limit"]
            else:
                assert abs(row["median"] - expected) < 3 * row["sd"]
    assert (rows_of(result)[cold]["upper_limit"] is None) == bool(added)
    assert rows_of(result)[cold]["set_by"] == "data"


@pytest.mark.long
def test_zones_cover_truths_from_the_prior(tmp_path):
    prior = {"norm": 0.02, "norm_dex": 0.1, "scatter": 1.5}
    gas = {
        "prior": prior,
        "abundances": {"Fe": {"uniform": [0.3, 1.2], "value": 0.6}},
        "zones": {"radius": [0.35, 1]},
    }
    found = load(gas, likelihood={"photons": 1e7}).calibrate(100, output=tmp_path)
    assert not found["failed"]
    for name, row in found["parameters"].items():
        print(
            name, {key: round(value, 3) for key, value in row.items() if isinstance(value, float)}
        )
    assert min(row["uniformity_p"] for row in found["parameters"].values()) > 0.01 / len(
        found["parameters"]
    )
    covered = [row["coverage_68"] for row in found["parameters"].values()]
    assert np.mean(covered) == pytest.approx(0.68, abs=0.05)
    assert np.abs(np.subtract(covered, 0.68)).max() < 3.3 * np.sqrt(0.68 * 0.32 / 100)


@pytest.mark.long
def test_a_map_finds_a_cold_clump(tmp_path):
    shared = {"redshift": 0.02, "abundances": {"default": 0.6}}
    east, north, centre = 0.5, -0.49, [192.2, -41.3]
    hot = {"kind": "plasma", "kT": 2.5, "norm": 0.02, "shape": {"kind": "gaussian", "sigma": 0.9}}
    clump = {
        "kind": "plasma",
        "kT": 0.6,
        "norm": 3e-4,
        "shape": {"kind": "gaussian", "sigma": 0.1},
        "offset": {"east": east, "north": north},
    }
    run = content(
        data={
            f"roll{angle}": {
                "kind": "simulated",
                "exposure": "60 ks",
                "position_angle": angle,
                "background_scale": 1,
            }
            for angle in (20, 110)
        },
        selection={
            "orders": [1],
            "wavelength": [10, 22],
            "bin_width": 0.05,
            "cross_dispersion": [-2, -1, -0.5, 0, 0.5, 1, 2],
        },
        truth={
            "model": {
                "centre": centre,
                "components": {"hot": hot | shared, "clump": clump | shared},
            }
        },
        model={
            "centre": centre,
            "components": {
                "gas": {"kind": "free_form", "geometry": "map", "extent": "3 arcmin"} | shared
            },
        },
        likelihood={},
    )
    result = rgsbayes.load(run).run(output=tmp_path)
    assert result.converged
    with fits.open(tmp_path / "report" / "free-form-gas-maps.fits") as maps:
        image = maps["MEDIAN", 1]
        row, column = np.unravel_index(image.data.argmax(), image.shape)
        assert (image.header["KT_HI"], maps["PRIOR", 1].data[row, column]) == (
            pytest.approx(0.8),
            0,
        )
        ra_deg, dec_deg = WCS(image.header).pixel_to_world_values(column, row)
    found = 60 * np.array(
        [(ra_deg - centre[0]) * np.cos(np.radians(centre[1])), dec_deg - centre[1]]
    )
    print(
        f"The clump is found {np.hypot(*found - [east, north]):.2f}′ from its place.",
        result.summary["sampling"],
        result.summary["notes"],
    )
    assert np.hypot(*found - [east, north]) < 0.25


@pytest.mark.long
def test_centaurus_is_fitted_as_well_as_by_a_cool_core(real_case, tmp_path):
    cool_core = rgsbayes.load(real_case("centaurus-wide")).fit()
    free = rgsbayes.load(DEMO.with_name("centaurus-free-form.yaml")).run(output=tmp_path)
    assert free.converged
    assert free.summary["goodness"]["chi2"] <= cool_core["goodness"]["chi2"]
