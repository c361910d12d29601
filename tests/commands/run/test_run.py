import json
from contextlib import nullcontext

import arviz
import numpy as np
import pytest
from rich.console import Console
from ruamel.yaml import YAML
from stand_in import StandIn, without_products  # noqa: F401

from rgsbayes import InputError, open_result
from rgsbayes.commands.run import posterior
from rgsbayes.commands.run.posterior import run_posterior
from rgsbayes.results.compare import compare
from rgsbayes.results.report.tables import results_of


def run(problem, folder, force=False):
    return run_posterior(problem, folder, 1, progress=False, force=force, report=False)


def contents(folder):
    return {p.name: (p.read_bytes(), p.stat().st_mtime_ns) for p in folder.iterdir() if p.is_file()}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(StandIn(), tmp_path_factory.mktemp("run"))


def test_the_summary(result):
    summary = json.loads((result.folder / "summary.json").read_text())
    assert summary == open_result(result.folder).summary
    assert (summary["format"], summary["status"], summary["sampler"]) == (1, "converged", "emcee")
    assert summary["log_evidence"]["value"] == pytest.approx(np.log(2 * np.pi / 400), abs=0.05)
    assert "modes" not in summary
    assert summary["goodness"] == {"chi2": 100, "bins": 100}
    assert summary["provenance"]["versions"]["numpy"] == np.__version__
    row = summary["parameters"]["x0"]
    found = [row[key] for key in ("median", "sd", "lower", "upper", "best")]
    np.testing.assert_allclose(found, [0, 1, -1, 1, 0], atol=0.15)
    assert YAML().load(result.folder / "resolved.yaml") == StandIn().run.resolved
    assert set(contents(result.folder)) == {
        ".lock",
        "posterior.nc",
        "resolved.yaml",
        "summary.json",
    }


def test_arviz_opens_the_posterior_and_agrees(result):
    data = arviz.from_netcdf(result.folder / "posterior.nc")
    assert data.posterior.sizes["chain"] == result.to_arviz().posterior.sizes["chain"] == 4
    np.testing.assert_array_equal(data.observed_data["mock"], StandIn.counts)
    squares = data.posterior["x0"] ** 2 + data.posterior["x1"] ** 2
    np.testing.assert_allclose(data.sample_stats["lp"], -squares / 2 - np.log(400))
    for name, row in result.summary["parameters"].items():
        assert float(arviz.rhat(data)[name]) == pytest.approx(row["r_hat"], abs=1e-6)
        assert float(arviz.ess(data)[name]) == pytest.approx(row["ess"], rel=0.25)


def test_the_table_keeps_text_as_text(result):
    console = Console(width=100, record=True)
    console.print(results_of(result.summary))
    assert "A note from [bold]the data." in console.export_text()


def test_a_finished_run_is_left_alone(result):
    before = contents(result.folder)
    assert run(StandIn(), result.folder).summary == result.summary
    assert contents(result.folder) == before


def test_changes_are_named_and_force_sets_the_old_output_aside(tmp_path):
    data, folder = tmp_path / "data.txt", tmp_path / "out"
    data.write_text("one")
    run(StandIn(file=data), folder)
    before = contents(folder)
    moved = data.rename(tmp_path / "moved.txt")
    assert run(StandIn(file=moved), folder).converged
    data.write_text("two")
    with pytest.raises(InputError, match=r"(?s)data.txt differs.*sampler.seed: 1 → 2.*--force"):
        run(StandIn(file=data, seed=2), folder)
    assert contents(folder) == before
    run(StandIn(file=data, seed=2), folder, force=True)
    del before[".lock"]
    assert contents(folder / "previous-1") == before


def test_files_already_in_the_folder_are_kept(tmp_path):
    for name in ("summary.json", "notes.txt"):
        (tmp_path / name).write_text("mine")
    run(StandIn(), tmp_path)
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert (tmp_path / "previous-1" / "summary.json").read_text() == "mine"


def test_a_run_out_of_evaluations_says_so_and_can_be_extended(tmp_path, result):
    assert run(StandIn(max_evaluations=1), tmp_path).status == "not converged"
    np.testing.assert_array_equal(run(StandIn(), tmp_path).samples["x0"], result.samples["x0"])


def test_photons_are_added_when_the_simulator_is_too_noisy(tmp_path):
    # The two tallies' centres are 2 noise/√photons σ apart: 0.4, 0.2, then 0.1.
    summary = run(StandIn(noise=2), tmp_path).summary
    assert (summary["status"], summary["photons"]) == ("converged", 1600)
    for key in ("log_likelihood", "worst_shift_sigma"):
        assert summary["simulator_error"][key] == pytest.approx(0.1, rel=0.15)


@pytest.mark.parametrize(("photons", "used"), [(100, 100), (None, 1600)])
def test_too_much_noise_is_reported(tmp_path, photons, used):
    summary = run(StandIn(noise=10, photons=photons), tmp_path).summary
    assert (summary["status"], summary["photons"]) == ("simulator error too large", used)
    assert "raise likelihood.photons" in summary["notes"][-1]


def test_a_poor_fit_only_warns(tmp_path, result):
    problem = StandIn()
    problem.chi2 = 200.0
    poor = run(problem, tmp_path)
    assert poor.converged
    assert "fit is poor" in poor.summary["notes"][-1]
    assert "fit is poor" not in result.summary["notes"][-1]


def test_an_unwritable_folder_is_found_before_any_work(tmp_path):
    (tmp_path / "file").touch()
    problem = StandIn()
    problem.likelihood = None
    with pytest.raises(InputError, match="cannot write the output folder"):
        run(problem, tmp_path / "file" / "out")


def test_missing_and_damaged_results_are_bad_input(tmp_path, result):
    with pytest.raises(InputError, match=r"no posterior\.nc"):
        open_result(tmp_path)
    (tmp_path / "posterior.nc").write_bytes(result.path.read_bytes()[:2000])
    with pytest.raises(InputError, match="damaged"):
        open_result(tmp_path)


def test_compare_gives_the_occam_factor_and_refuses_other_data(tmp_path, result):
    def nested(name, half_width):
        problem = StandIn(half_width=half_width, name="dynesty", live_points=50)
        return run(problem, tmp_path / name)

    wide, narrow = nested("wide", 50), nested("narrow", 5)
    best, other = compare([wide, narrow])
    assert best.result is narrow
    assert abs(other.log_bayes_factor + np.log(100)) < 3 * other.log_bayes_factor_error
    between = compare([narrow, result])[1]  # by emcee
    assert abs(between.log_bayes_factor + np.log(4)) < 3 * between.log_bayes_factor_error
    with pytest.raises(InputError, match="has no evidence"):
        compare([narrow, run(StandIn(max_evaluations=1), tmp_path / "short")])
    with pytest.raises(InputError, match="simulator error is too large"):
        compare([narrow, run(StandIn(noise=10, photons=100), tmp_path / "noisy")])
    wide.summary["provenance"]["observed_sha256"] = "other"
    with pytest.raises(InputError, match="observed data differ"):
        compare([narrow, wide])
    wide.summary["provenance"]["configuration"]["selection"]["orders"] = [1]
    wide.summary["statistic"] = "gaussian"
    with pytest.raises(InputError, match=r"(?s)selection.orders.*statistic: poisson → gaussian"):
        compare([narrow, wide])


def test_run_writes_a_missing_report_and_shelves_an_old_one(tmp_path):
    run_posterior(StandIn(), tmp_path, 1, progress=False, report=False)
    assert not (tmp_path / "report.html").exists()
    run_posterior(StandIn(), tmp_path, 1, progress=False)
    run_posterior(StandIn(), tmp_path, 1, progress=False, force=True, report=False)
    assert {"report", "report.html"} <= {each.name for each in (tmp_path / "previous-1").iterdir()}


def test_progress_tells_the_time_left(tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr(
        posterior, "progress_report", lambda _: nullcontext(lambda *a: shown.append(a))
    )
    run(StandIn(), tmp_path)
    fractions, lines = zip(*shown, strict=True)
    assert (
        fractions[0] == 0 < fractions[len(shown) // 2] < fractions[-1] == pytest.approx(1, abs=0.01)
    )
    assert all(line.endswith(" s left") for line in lines[2:])
