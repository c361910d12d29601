import json
import subprocess
import sys

import pytest

RUN = """
model:
  components:
    line:
      kind: line
      wavelength: 18.97
      flux: {uniform: [0, 1e-3], value: 3e-4}
    continuum: {kind: power_law, index: 2, norm: 1e-3}
data:
  "[red]mock": {kind: simulated, exposure: 30 ks, background: false}
selection: {wavelength: [18.5, 19.5], orders: [1], cross_dispersion: [-1, 1]}
"""


@pytest.fixture
def command(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "line.yaml").write_text(RUN)
    return lambda line: cli(*line.split())


def test_help_imports_no_numerical_package():
    shown = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "rgsbayes", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "simulate" in shown.stdout
    assert "typer" in shown.stderr
    assert "numpy" not in shown.stderr


def test_version(command):
    status, text = command("--version")
    assert status == 0
    assert text.startswith("rgsbayes 0.")


def test_check_lists_the_run_and_writes_nothing(command, tmp_path):
    status, text = command("check line.yaml")
    assert status == 0
    assert "uniform [0, 0.001]" in text
    assert "[red]mock" in text
    assert [path.name for path in tmp_path.iterdir()] == ["line.yaml"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("check absent.yaml", "absent.yaml"),
        ("run line.yaml --set line.flox=1", "Did you mean 'flux'"),
        ("fit line.yaml --set line.flux=3e-4", "no parameter is free"),
        ("run line.yaml --set sampler.dynamic=true", "settings of dynesty"),
        ("run line.yaml --workers 0", "--workers"),
        ("predict line.yaml --output line.yaml", "it is a file"),
        ("compare nowhere", "nowhere"),
        ("response show line.yaml", "line.yaml"),
    ],
)
def test_bad_input_exits_with_2(command, line, message):
    status, text = command(line)
    assert status == 2
    assert message in text


def test_simulate_and_predict_keep_earlier_files(command, tmp_path):
    for line in ("simulate line.yaml", "predict line.yaml", "predict line.yaml"):
        assert command(line)[0] == 0
    assert len(list((tmp_path / "line").glob("*R[12]*EVENLI*.FIT"))) == 2
    assert len(list((tmp_path / "line").glob("predicted.ecsv*"))) == 2


def test_response_tables_are_written_and_shown(command):
    assert command("response write tables/built-in.fits")[0] == 0
    status, text = command("response show tables/built-in.fits")
    assert status == 0
    assert "RGS2" in text


def test_run_exits_with_3_until_it_converges(command, tmp_path):
    status, text = command("run line.yaml --workers 1 --set sampler.max_evaluations=100")
    assert status == 3
    assert "not converged" in text
    status, text = command("run line.yaml --workers 2")
    assert status == 0
    assert "Continued from a checkpoint" in text
    flux = json.loads((tmp_path / "line/summary.json").read_text())["parameters"]["line.flux"]
    assert abs(flux["median"] - 3e-4) < 3.5 * flux["sd"]
    stored = (tmp_path / "line/posterior.nc").read_bytes()
    assert command("run line/resolved.yaml")[0] == 0
    assert (tmp_path / "line/posterior.nc").read_bytes() == stored
