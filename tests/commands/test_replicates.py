"""Bootstrap and calibration replicates, on simulated RGS data."""

import fcntl
import json
import os
import pickle
import signal
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import ndtr
from small_run import small_problem, write_run

import rgsbayes
from rgsbayes.commands.common.signals import Interrupted
from rgsbayes.commands.replicates import calibrate
from rgsbayes.commands.replicates.bootstrap import Bootstrap
from rgsbayes.commands.replicates.runner import ReplicateFailed, Share, run_replicates
from rgsbayes.errors import InputError
from rgsbayes.instruments.rgs.data import events
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.results import merge
from rgsbayes.results.merge import merge_replicates
from rgsbayes.statistics.poisson import Poisson

FIXED_LINE = {"line.wavelength": 18.97}


def bootstrap(problem, folder, count, share="1/1", seed=1, force=False, kind=Bootstrap):
    replicator = kind(problem, seed, "simulate")
    return run_replicates(replicator, folder, count, Share.parse(share), False, force)


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    return small_problem(tmp_path_factory.mktemp("run"), FIXED_LINE)


@pytest.fixture(scope="module")
def whole(problem, tmp_path_factory):
    return bootstrap(problem, tmp_path_factory.mktemp("whole"), 6)["parameters"]


def test_shares_in_several_folders_merge_to_the_whole(problem, whole, tmp_path):
    folders = [tmp_path / "a", tmp_path / "b"]
    assert bootstrap(problem, folders[0], 6, "1/2") is None
    part = merge_replicates("bootstrap", folders, tmp_path)
    assert (part["status"], part["missing"]) == ("incomplete", [1, 3, 5])
    bootstrap(small_problem(tmp_path, FIXED_LINE, workers=2), folders[1], 6, "2/2")
    merge_replicates("bootstrap", folders, tmp_path)
    assert json.loads((tmp_path / "bootstrap.json").read_text())["parameters"] == whole


def test_an_interrupted_job_makes_only_what_is_missing(problem, whole, tmp_path):
    made = []

    class Stopped(Bootstrap):
        def replicate(self, seed):
            made.append(seed)
            if len(made) == 2:
                os.kill(os.getpid(), signal.SIGTERM)
            return super().replicate(seed)

    with pytest.raises(Interrupted):
        bootstrap(problem, tmp_path, 4, kind=Stopped)
    assert bootstrap(problem, tmp_path, 6, kind=Stopped)["parameters"] == whole
    assert len(made) == len(set(made)) == 6


def test_other_replicates_are_never_mixed_in(problem, tmp_path):
    bootstrap(problem, tmp_path / "a", 2)
    bootstrap(problem, tmp_path / "b", 2, seed=2)
    with pytest.raises(InputError, match="seed: 1 → 2"):
        merge_replicates("bootstrap", [tmp_path / "a", tmp_path / "b"], tmp_path)
    other = small_problem(tmp_path, FIXED_LINE | {"data.mock.seed": 5})
    with pytest.raises(InputError, match=r"data\.mock\.seed"):
        bootstrap(other, tmp_path / "a", 2)
    assert bootstrap(other, tmp_path / "a", 2, force=True)["replicates"] == 2
    assert (tmp_path / "a" / "previous-1" / "bootstrap-replicates" / "000001.json").exists()


@pytest.mark.parametrize(("text", "message"), [("{", "damaged"), ('{"format": 2}', "newer")])
def test_an_unreadable_replicate_is_named(problem, tmp_path, text, message):
    bootstrap(problem, tmp_path, 2)
    (tmp_path / "bootstrap-replicates" / "000001.json").write_text(text)
    with pytest.raises(InputError, match=f"000001.json: .*{message}"):
        bootstrap(problem, tmp_path, 2)


def test_failed_replicates_are_counted(problem, tmp_path):
    class Failing(Bootstrap):
        def replicate(self, seed):
            if seed % 2:
                raise ReplicateFailed("an odd seed")
            return super().replicate(seed)

    found = bootstrap(problem, tmp_path, 12, kind=Failing)
    assert (found["status"], found["replicates"]) == ("too many failures", 12)
    assert 0 < found["failed"] == len(found["failures"]) < 12
    assert "an odd seed" in found["notes"][-1]


def test_a_replicator_can_be_sent_to_a_spawned_worker(problem):
    replicator = Bootstrap(problem, 1, "simulate")
    replicator.prepare()
    assert pickle.loads(pickle.dumps(replicator)).replicate(3) == replicator.replicate(3)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["simulate", "resample"])
def test_bootstrap_errors_agree_with_the_profiles(tmp_path, method):
    analysis = rgsbayes.load(write_run(tmp_path), workers=1)
    found = analysis.bootstrap(100, method=method, progress=False)
    assert found["p_value"] > 0.01
    for name, row in found["parameters"].items():
        ends = analysis.scan(name, points=5).meta["parameters"][name]
        assert row["sd"] == pytest.approx((ends["upper"] - ends["lower"]) / 2, rel=0.25)


@pytest.mark.parametrize("statistic", ["poisson", "chi2", "cvm"])
@pytest.mark.slow
def test_intervals_cover_the_truth(tmp_path, statistic):
    analysis = rgsbayes.load(write_run(tmp_path), {"likelihood.statistic": statistic}, workers=1)
    found = analysis.calibrate(24, progress=False)
    assert (found["status"], found["replicates"], found["failed"]) == ("done", 24, 0)
    for row in found["parameters"].values():
        assert row["coverage_68"] == pytest.approx(0.68, abs=3.5 * np.sqrt(0.68 * 0.32 / 24))
        assert row["coverage_95"] == pytest.approx(0.95, abs=3.5 * np.sqrt(0.95 * 0.05 / 24))


@pytest.mark.parametrize(("copies", "status"), [(1, "done"), (9, "miscalibrated")])
def test_the_check_fails_on_an_overconfident_likelihood(tmp_path, monkeypatch, copies, status):
    class CountedOften(Poisson):
        def log_likelihood(self, expected):
            return copies * super().log_likelihood(expected)

        def residuals(self, expected):
            return np.sqrt(copies) * super().residuals(expected)

    monkeypatch.setattr(events, "Poisson", CountedOften)
    found = rgsbayes.load(write_run(tmp_path), FIXED_LINE, workers=1).calibrate(16, progress=False)
    assert found["status"] == status
    assert (tmp_path / "small" / "calibration.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "small" / "calibration.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_importance_sampling_and_the_full_sampler_agree(problem):
    found = []
    for full in (False, True):
        replicator = calibrate.Coverage(problem, 1, full)
        replicator.prepare()
        found.append(replicator.replicate(7))
    quick, full = found
    assert (quick["sampler"], full["sampler"]) == ("importance", "emcee")
    assert quick["truth"] == full["truth"]
    assert quick["rank"] == pytest.approx(full["rank"], abs=0.15)


@pytest.mark.parametrize(("bias", "least", "most"), [(0.5, 0.9, 1), (0, 0, 0.02)])
def test_half_a_sigma_of_bias_is_flagged_in_200_replicates(bias, least, most):
    def is_flagged(scores):
        replicates = [
            {"rank": [rank], "lower": [0], "upper": [1], "ess": 1, "sampler": "", "notes": []}
            for rank in ndtr(scores - bias)
        ]
        summary = {"status": "done", "parameters": {}, "notes": []}
        merge._add_coverage(summary, {"units": {"x": ""}}, replicates)
        assert summary["parameters"]["x"]["bias_sigma"] == pytest.approx(bias, abs=0.3)
        return summary["status"] == "miscalibrated"

    trials = np.random.default_rng(1).standard_normal((200, 200))
    assert least <= np.mean([is_flagged(scores) for scores in trials]) <= most


@pytest.mark.long
def test_a_biased_fold_is_flagged(tmp_path, monkeypatch):
    """The fold predicts too little light, by half of the flux's error."""
    overrides = FIXED_LINE | {"continuum.norm": 4e-3, "uncertainties": "none"}
    analysis = rgsbayes.load(write_run(tmp_path), overrides, workers=1)
    flux = analysis._problem.run.parameters.free[0]
    ends = analysis.scan(flux.name, points=5).meta["parameters"][flux.name]
    sd, honest = (ends["upper"] - ends["lower"]) / 2, JointLikelihood._expected

    def biased(self, values):
        return honest(self, {**values, flux.name: values[flux.name] - 0.5 * sd})

    monkeypatch.setattr(JointLikelihood, "_expected", biased)
    found = analysis.calibrate(100, progress=False)
    assert found["status"] == "miscalibrated"
    assert found["parameters"][flux.name]["bias_sigma"] == pytest.approx(0.5, abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(("mode", "status"), [("marginalise", "done"), ("report", "miscalibrated")])
def test_only_marginalised_intervals_cover_when_errors_are_drawn(cli, tmp_path, mode, status):
    settings = ("--set", f"uncertainties={mode}", "--set", "data.mock.exposure=300ks")
    cli("calibrate", write_run(tmp_path), "--draw-errors", "--replicates", 20, *settings)
    found = json.loads((tmp_path / "small" / "calibration.json").read_text())
    assert (found["status"], found["failed"], found["draw_errors"]) == (status, 0, True)
    code, printed = cli("calibrate", write_run(tmp_path), "--replicates", 20, *settings)
    assert (code, "draw_errors: True → None" in printed) == (2, True)


def test_replicates_name_their_plan_and_a_folder_in_use_cannot_be_forced(tmp_path, cli):
    command = ("bootstrap", write_run(tmp_path), "--replicates=3", "--workers=1", "-q")
    folder = tmp_path / "small"
    assert cli(*command)[0] == 0
    holder = (
        f"import fcntl; lock = open({str(folder / '.bootstrap.lock')!r}, 'a+');"
        f"fcntl.lockf(lock, {fcntl.LOCK_SH}); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", holder], **pipes) as other_job:
        other_job.stdout.readline()
        forced, beside = cli(*command, "--force"), cli(*command)
        other_job.communicate(b"\n")
    assert (forced[0], beside[0]) == (2, 0)
    assert "another job is at work" in forced[1]

    stray = (folder / "bootstrap-replicates/000001.json").read_text()
    assert cli(*command, "--force", "--seed=5")[0] == 0
    assert json.loads(stray)["plan"]
    (folder / "bootstrap-replicates/000001.json").write_text(stray)
    status, printed = cli(*command, "--seed=5")
    assert status == 2
    assert "made under another plan" in printed
