"""Checkpoints of a real cluster model: stored ones, killed ones and hostile ones."""

import hashlib
import json
import os
import pickle
import shutil
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from killing import kill_at_first_snapshot

import rgsbayes
from rgsbayes.inference.samplers import nested_state
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.results.store.checkpoint import load_checkpoint, save_checkpoint

STORED = Path(__file__).parents[2] / "stored"
RUN = STORED / "cluster.yaml"
SETTINGS = {
    "emcee": {},
    "dynesty": {"sampler.name": "dynesty", "sampler.live_points": 150},
    "dynamic": {"sampler.name": "dynesty", "sampler.live_points": 60, "sampler.dynamic": True},
    "chi2": {"likelihood.statistic": "chi2"},
}
TRUTH = {"icm.density.n0": 0.04, "icm.temperature.kT": 1.5, "icm.abundances.default": 0.6}


def stored(name, folder):
    """A copy of a stored run. dynesty's state can only be continued by the version that made it."""
    shutil.copytree(STORED / name, folder, dirs_exist_ok=True)
    made_with = load_checkpoint(folder)[0].provenance
    needed = made_with["versions"]["dynesty"]
    if made_with["configuration"]["sampler"]["name"] == "dynesty" and needed != version("dynesty"):
        pytest.skip(f"needs dynesty {needed}")
    return folder


def finish(cli, folder, sampler):
    settings = [f"--set={key}={value}" for key, value in SETTINGS[sampler].items()]
    status, printed = cli("run", RUN, "--output", folder, "--no-report", "--workers=1", *settings)
    assert status == 0, printed
    result = rgsbayes.open_result(folder)
    for name, truth in TRUTH.items():
        assert abs(np.mean(result.samples[name]) - truth) < 3.5 * np.std(result.samples[name])
    return result, " ".join(result.summary["notes"])


@pytest.mark.parametrize(
    "name",
    [
        "1-emcee",
        "1-dynesty",
        *(pytest.param(each, marks=pytest.mark.slow) for each in ("1-dynamic", "1-chi2")),
        *(pytest.param(each, marks=pytest.mark.slow) for each in ("2-emcee", "2-dynesty")),
        *(pytest.param(each, marks=pytest.mark.slow) for each in ("3-emcee", "3-dynesty")),
    ],
)
def test_a_stored_checkpoint_continues_to_convergence(cli, tmp_path, name):
    result, notes = finish(cli, stored(f"checkpoint-{name}", tmp_path), name[2:])
    assert result.converged
    assert "Continued from a checkpoint" in notes


@pytest.mark.parametrize(
    ("sampler", "outcome"),
    [("emcee", "a new burn-in from its walkers"), ("dynesty", "began again")],
)
def test_a_changed_likelihood_goes_on_and_keeps_the_old_files(
    cli, tmp_path, monkeypatch, sampler, outcome
):
    unchanged = JointLikelihood.at
    monkeypatch.setattr(JointLikelihood, "at", lambda self, values: unchanged(self, values) - 300)
    result, notes = finish(cli, stored(f"checkpoint-1-{sampler}", tmp_path), sampler)
    assert outcome in notes
    assert np.ptp(result.tree["sample_stats/total_log_likelihood"].values) < 30  # none is old
    original = STORED / f"checkpoint-1-{sampler}" / "checkpoint.bin"
    assert (tmp_path / "previous-1" / "checkpoint.bin").read_bytes() == original.read_bytes()


class Hostile:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


def test_format_1_admits_no_other_names(cli, tmp_path):
    provenance = load_checkpoint(stored("checkpoint-1-emcee", tmp_path))[0].provenance
    body = json.dumps({"format": 1, "provenance": provenance}).encode() + b"\n"
    body += pickle.dumps(Hostile(tmp_path / "made"))
    checksum = hashlib.sha256(body).hexdigest().encode()
    (tmp_path / "checkpoint.bin").write_bytes(checksum + b"\n" + body)
    status, printed = cli("run", RUN, "--output", tmp_path)
    assert (status, (tmp_path / "made").exists()) == (2, False)
    assert "mkdir, which is not allowed" in printed


def test_dynesty_s_state_admits_no_other_names(tmp_path):
    with pytest.raises(pickle.UnpicklingError, match="not allowed"):
        nested_state.unpacked(nested_state.packed(Hostile(tmp_path / "made")))
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize("sampler", ["emcee", "dynesty"])
def test_the_newest_format_names_none_of_our_modules(tmp_path, sampler):
    state = load_checkpoint(stored(f"checkpoint-1-{sampler}", tmp_path))[0].state()
    save_checkpoint(tmp_path, {}, state)
    assert b"rgsbayes." not in (tmp_path / "checkpoint.bin").read_bytes()
    np.testing.assert_equal(load_checkpoint(tmp_path)[0].state()["search"], state["search"])


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["emcee", "dynesty"])
def test_a_killed_run_of_real_tallies_continues_to_the_same_samples(cli, tmp_path, sampler):
    whole, _ = finish(cli, tmp_path / "whole", sampler)
    folder = tmp_path / "killed"
    settings = SETTINGS[sampler] | {"sampler.checkpoint_interval": 0.1}
    kill_at_first_snapshot(folder, RUN, *(f"--set={k}={v}" for k, v in settings.items()))
    continued, notes = finish(cli, folder, sampler)
    assert "Continued from a checkpoint" in notes
    np.testing.assert_equal(continued.samples, whole.samples)
