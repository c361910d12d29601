"""What a result records is what made it."""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from inputs import loaded
from spectra import fluxed_file

import rgsbayes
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
