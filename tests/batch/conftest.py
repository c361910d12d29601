import json
import subprocess
import sys
import time

import pytest

RUN = """
model:
  components:
    line:
      kind: line
      wavelength: 18.97
      flux: {uniform: [1e-4, 6e-4], value: 3e-4}
    continuum: {kind: power_law, index: 2, norm: 1e-3}
data:
  mock: {kind: simulated, exposure: 10 ks, background: false}
selection: {wavelength: [18.7, 19.3], orders: [1], cross_dispersion: [-1, 1], bin_width: 0.02}
likelihood: {photons: 2e5}
"""
PATIENCE_S = 900


class Desk:
    """A folder with a very small run file, and the ways to call rgsbayes on it."""

    def __init__(self, folder, cli):
        self.folder, self.call = folder, cli
        folder.mkdir()
        self.run = folder / "line.yaml"
        self.run.write_text(RUN)
        self.output = folder / "many"

    def write(self, **keys):
        path = self.folder / "many.yaml"
        path.write_text(json.dumps({"run": "line.yaml"} | keys, indent=1))
        return path

    def start(self, *arguments, launcher=()):
        command = [*launcher, sys.executable, "-m", "rgsbayes", *map(str, arguments)]
        return subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def finish(self, process):
        try:
            text = process.communicate(timeout=PATIENCE_S)[0]
        finally:
            process.kill()
        return process.returncode, text

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.25)

    def gated(self):
        """Overrides for a continuum that waits while the file ``gate`` exists, and that file."""
        gate = self.folder / "gate"
        gate.touch()
        (self.folder / "gated.py").write_text(
            "import pathlib, time\n"
            "def flat(edges_aa):\n"
            "    while pathlib.Path(__file__).with_name('gate').exists():\n"
            "        pathlib.Path(__file__).with_name('waiting').touch()\n"
            "        time.sleep(0.1)\n"
            "    return 1e-4 * (edges_aa[1:] - edges_aa[:-1])\n"
        )
        return {"continuum": {"kind": "python", "file": "gated.py", "function": "flat"}}, gate


@pytest.fixture
def desk(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    return Desk(tmp_path / 'it\'s a "desk" 100%j $(touch run)\nhere', cli)


@pytest.fixture
def no_slurm(tmp_path, monkeypatch):
    """Whatever Slurm this machine has stays out of reach."""
    with monkeypatch.context() as patch:
        patch.setenv("PATH", str(tmp_path / "nothing"))
        yield
