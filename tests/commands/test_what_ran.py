"""What a result records is what made it."""

import fcntl
import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from analytic import LeastSquares
from inputs import FLAT, loaded
from small_run import write_run
from spectra import fluxed_file

import rgsbayes
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.priors import FreeParameter, Normal
from rgsbayes.inference.search.best_fit import minimise
from rgsbayes.instruments.rgs.fold.predictor import Predictor
from rgsbayes.results.store.provenance import SOURCE

PLUG_IN = "import numpy as np\ndef flat(edges, level):\n    return {} * level * np.diff(edges)\n"


def test_the_plug_in_that_runs_is_the_one_that_is_recorded(tmp_path):
    path, analyses = tmp_path / "mine.py", []
    level = {"level": {"log_uniform": [1e-6, 1]}}
    component = {"kind": "python", "file": path, "function": "flat", "parameters": level}
    data = fluxed_file(tmp_path)
    for factor in (1, 2):
        path.write_text(PLUG_IN.format(factor))
        os.utime(path, (0, 0))  # Python's own bytecode would not see the change.
        analyses.append(loaded(tmp_path, {"it": component}, {}, data))
    for factor, analysis in enumerate(analyses, start=1):
        found = analysis.fit()
        assert found["parameters"]["it.parameters.level"]["best"] == pytest.approx(
            2e-4 / factor, rel=0.01
        )
        checksum = hashlib.sha256(PLUG_IN.format(factor).encode()).hexdigest()
        assert found["provenance"]["sha256"][str(path)] == checksum


@pytest.mark.slow
def test_compiled_code_and_provenance_follow_the_source(tmp_path):
    """`halve` is in a file that stays as it is, and inlines `add_row` from one that changes."""
    ignored = shutil.ignore_patterns("__pycache__", "*.npz")
    package = shutil.copytree(Path(rgsbayes.__file__).parent, tmp_path / "rgsbayes", ignore=ignored)
    script = (
        "import numpy as np; from rgsbayes.numerics.splines import halve;"
        "from rgsbayes.results.store.provenance import record_provenance as record;"
        f"print(halve(np.ones((8, 1), 'f4'))[1, 0], record({{}}, [])['versions']['{SOURCE}'])"
    )

    def run():
        command = [sys.executable, "-B", "-c", script]
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True).stdout.split()

    before, lanes = run(), package / "numerics/lanes.py"
    lanes.write_text(
        lanes.read_text().replace("0] += np.float32(weight)", "0] -= np.float32(weight)")
    )
    after = run()
    assert (float(before[0]), float(after[0])) == (2, -2)
    assert before[1] != after[1]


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


@pytest.mark.parametrize("kind", ["counts", "fluxes"])
def test_a_model_that_is_not_a_number_is_reported(tmp_path, monkeypatch, kind):
    if kind == "counts":
        analysis = rgsbayes.load(write_run(tmp_path), workers=1)
    else:
        analysis = loaded(tmp_path, {"flat": FLAT}, {}, fluxed_file(tmp_path))
    rates = Predictor.rates
    monkeypatch.setattr(Predictor, "rates", lambda *given: rates(*given) * np.float32("nan"))
    with pytest.raises(FloatingPointError, match=r"the model of (mock|d0) is not a number at"):
        analysis.log_likelihood()


@pytest.mark.parametrize(("datum", "best"), [(0.1, 0.05), (3, 1.5), (-1, 0)])
def test_a_normal_prior_that_is_cut_off_keeps_its_own_pull(datum, best):
    class Measured(LeastSquares):
        parameters = (FreeParameter("x", Normal(0, 1, lower=0, upper=8)),)

        def residuals(self, vector):
            return vector - datum

    assert minimise(Workers(Measured()), "auto", 1).vector[0] == pytest.approx(best, abs=0.015)
