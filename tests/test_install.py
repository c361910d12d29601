"""A wheel of the checkout or of its git URL, installed in a new environment elsewhere."""

import json
import os
import site
import subprocess
import sys
import venv
from importlib.metadata import version
from pathlib import Path

import pytest
from ruamel.yaml import YAML

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["checkout", pytest.param("git", marks=pytest.mark.long)])
def test_init_and_run_work_from_the_wheel(tmp_path, origin):
    if origin == "git" and not (ROOT / ".git").exists():
        pytest.skip("this is not a git clone")
    environment = {key: item for key, item in os.environ.items() if key != "PYTHONPATH"}

    def call(*words):
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    source = f"git+{ROOT.as_uri()}" if origin == "git" else ROOT
    call(
        sys.executable,
        "-m",
        "pip",
        "wheel",
        "--no-build-isolation",
        "--no-index",
        "--no-deps",
        source,
    )
    (wheel,) = tmp_path.glob("*.whl")
    venv.create(tmp_path / "env", symlinks=True)
    python, program = (tmp_path / "env" / "bin" / name for name in ("python", "rgsbayes"))
    call(
        sys.executable, "-m", "pip", "--python", python, "install", "--no-index", "--no-deps", wheel
    )
    # The dependencies are borrowed. Their own .pth files, one of which is the checkout's, are not.
    (packages,) = tmp_path.glob("env/lib/python*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    assert Path(call(python, "-c", "import rgsbayes; print(rgsbayes.__file__)")).is_relative_to(
        packages
    )

    call(program, "init", "first")
    call(program, "run", "first/run.yaml", "--workers", "1", "--quiet")
    summary = json.loads((tmp_path / "first" / "run" / "summary.json").read_text())
    temperature = summary["parameters"]["icm.temperature.kT"]
    assert summary["status"] == "converged"
    assert temperature["median"] == pytest.approx(1.5, abs=4 * temperature["sd"])


def test_the_citation_is_of_this_version():
    citation = YAML().load(ROOT / "CITATION.cff")
    assert citation["version"] == version("rgsbayes")
    first_authors = [each["authors"][0]["family-names"] for each in citation["references"]]
    assert first_authors == ["Peterson", "Smith", "Foster", "Wilms", "Dere"]
