"""What users have stored must open in every later release.

The files in ``stored/`` are never written again: a new format gets files of its own.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from layouts import layout
from stand_in import StandIn, Tallied, without_products  # noqa: F401

from rgsbayes.commands.run.posterior import run_posterior
from rgsbayes.instruments.rgs.files.event_list import read_event_list
from rgsbayes.instruments.rgs.files.response_file import read_tables
from rgsbayes.results.merge import merge_replicates
from rgsbayes.results.store import provenance

STORED = Path(__file__).with_name("stored")


@pytest.fixture
def interrupted(tmp_path):
    return shutil.copytree(STORED / "checkpoint-1", tmp_path / "run")


@pytest.fixture
def upgraded(monkeypatch):
    monkeypatch.setattr(provenance, "version", lambda name: "99.0")


def test_a_checkpoint_is_continued_after_an_upgrade(interrupted, upgraded):
    result = run_posterior(StandIn(), interrupted, 1, progress=False, report=False)
    notes = " ".join(result.summary["notes"])
    assert "Continued from a checkpoint at 5," in notes
    assert "rgsbayes 0.1.0 → 99.0" in notes
    assert result.converged
    assert np.std(result.samples["x0"]) == pytest.approx(1, abs=0.1)


def test_replicates_merge_to_their_stored_summary(tmp_path):
    merged = merge_replicates("bootstrap", [STORED / "replicates-1"], tmp_path)
    stored = json.loads((STORED / "replicates-1" / "bootstrap.json").read_text())
    assert merged["p_value"] == stored["p_value"]
    for name, row in stored["parameters"].items():
        assert merged["parameters"][name] == pytest.approx(row)


def test_response_tables_are_read():
    response, live = read_tables(STORED / "tables-1.fits.gz")[2]
    assert response.area_at(1, 15.0) == pytest.approx(71.943, rel=1e-4)
    assert response.dispersion_aa.shape == (2, 5, 1, 2, 257)
    assert tuple(live.dispersion) == (4.0, 1.0, 36)


def test_coverage_replicates_merge_to_their_stored_summary(tmp_path):
    merged = merge_replicates("calibration", [STORED / "calibration-1"], tmp_path)
    stored = json.loads((STORED / "calibration-1" / "calibration.json").read_text())
    for name, row in stored["parameters"].items():
        assert {key: merged["parameters"][name][key] for key in row} == pytest.approx(row)


def test_a_batch_of_fits_is_collected(cli, tmp_path):
    folder = shutil.copytree(STORED / "batch-1", tmp_path / "batch")
    status, printed = cli("collect", folder)
    assert status == 0, printed
    best = json.loads((folder / "two" / "fit.json").read_text())["parameters"]
    table = Table.read(folder / "collected.ecsv")
    assert list(table[table["task"] == "two"]["best"]) == [row["best"] for row in best.values()]
    assert layout(STORED / "collected-2" / "collected.ecsv") <= layout(folder / "collected.ecsv")


def test_simulated_events_are_read():
    (path,) = (STORED / "events-1").glob("*EVENLI*")
    found = read_event_list(path, *(STORED / "events-1").glob("*EXPMAP*"))
    assert (found.camera, len(found.events)) == (1, len(fits.getdata(path, "EVENTS")))
    assert found.exposure.seconds.max() == pytest.approx(1000)


@pytest.mark.parametrize(
    ("sample", "command", "inside"),
    [
        ("fit-1", ["fit"], ""),
        ("scan-1", ["scan", "icm.temperature.kT", "--points", 3], ""),
        ("prediction-1", ["predict"], ""),
        ("export-1", ["export", "--strip", 1], "ogip"),
        ("photons-1", ["deconvolve", "--photons", 2000, "--replicates", 2], ""),
    ],
)
def test_files_that_only_users_read_keep_their_layout(cli, tmp_path, sample, command, inside):
    status, printed = cli(command[0], STORED / "cluster.yaml", *command[1:], "--output", tmp_path)
    assert status == 0, printed
    for old in (STORED / sample).iterdir():
        assert layout(old) <= layout(tmp_path / inside / old.name.removesuffix(".gz"))
