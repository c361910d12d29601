"""What users have stored must open in every later release.

The files in ``stored/`` are never written again: a new format gets files of its own.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from stand_in import StandIn, Tallied

from rgsbayes import InputError
from rgsbayes.observation.response_file import read_tables
from rgsbayes.results import provenance
from rgsbayes.results.merge import merge_replicates
from rgsbayes.workflow.run import run_posterior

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


def test_a_checkpoint_of_another_likelihood_is_kept_but_not_continued(
    interrupted, upgraded, monkeypatch
):
    monkeypatch.setattr(Tallied, "residuals", lambda self, vector: vector - 1)
    with pytest.raises(InputError, match="change ln L of the checkpoint's best draw"):
        run_posterior(StandIn(), interrupted, 1, progress=False, report=False)
    kept, stored = (each / "checkpoint.bin" for each in (interrupted, STORED / "checkpoint-1"))
    assert kept.read_bytes() == stored.read_bytes()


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
