"""The search for lines in residuals."""

from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table
from inputs import run_file
from layouts import layout
from scipy import stats

from models import POWER_LAW, analysis_of, run_of
from rgsbayes.commands.lines import run_lines
from rgsbayes.likelihood.problem import Problem

STORED = Path(__file__).parents[1] / "stored"
FREE = POWER_LAW | {"index": {"uniform": [0, 4], "value": 2}}
FREE["norm"] = {"log_uniform": [1e-5, 0.1], "value": 0.003}
STRIP = {"wavelength": [12, 23], "orders": [1], "cross_dispersion": [-1, 1]}


@pytest.mark.parametrize("shape", [{"kind": "point"}, {"kind": "gaussian", "sigma": 0.6}])
def test_simulated_lines_are_found_measured_and_named(tmp_path, shape):
    continuum = FREE | {"shape": shape, "norm": FREE["norm"] | {"value": 0.1}}
    parts = {
        "flat": continuum,
        "a": {"kind": "line", "wavelength": 18.967 * 1.02, "flux": 1e-3, "shape": shape},
        "b": {"kind": "line", "wavelength": 15.014 * 1.02, "flux": -2e-4, "shape": shape},
    }
    seen = analysis_of(tmp_path, parts, {"selection": STRIP})._problem.observations
    problem = Problem(run_of(tmp_path, {"flat": continuum}, {"selection": STRIP}), 1, seen)
    found = run_lines(problem, tmp_path, 1, redshift=0.02)
    absorbed, emitted = found[found["significance"] > 2.6]
    for row, name, ion in ((emitted, "a", "O VIII 18.967"), (absorbed, "b", "Fe XVII 15.014")):
        assert row["wavelength"] == pytest.approx(parts[name]["wavelength"], abs=0.03)
        assert abs(row["flux"] - parts[name]["flux"]) < 3 * row["flux_error"]
        assert row["candidates"].startswith(ion)
    assert (tmp_path / "lines.png").stat().st_size
    assert (tmp_path / "lines.pdf").read_bytes().startswith(b"%PDF")
    assert layout(STORED / "lines-1" / "lines.ecsv") <= layout(tmp_path / "lines.ecsv")


def test_tw_hya_has_oxygen_and_neon_and_nothing_on_its_dead_ccd(tmp_path, real_data, cli):
    stem = str(real_data / "rgs/P0112880201R2S005{}1003.FTZ")
    data = {"kind": "spectrum", "file": stem.format("SRSPEC"), "response": stem.format("RSPMAT")}
    path = run_file(tmp_path, {"flat": FREE}, {"wavelength": [10, 26]}, data)
    status, printed = cli("lines", path)
    assert status == 0
    assert "O VIII 18.967" in printed
    found = Table.read(tmp_path / "run/lines.ecsv")
    for ion, place in (("O VIII", 18.969), ("Ne IX", 13.447), ("Ne IX", 13.553), ("Ne IX", 13.699)):
        row = found[np.abs(found["wavelength"] - place).argmin()]
        assert row["wavelength"] == pytest.approx(place, abs=0.03)
        assert row["significance"] > 3
        assert ion in row["candidates"]
    assert not np.any((found["flux"] < 0) & (found["significance"] > 3))


@pytest.mark.slow
@pytest.mark.parametrize("norm", [3e-4, pytest.param(1e-2, marks=pytest.mark.long)])
def test_one_featureless_spectrum_in_twenty_has_a_line_at_95_per_cent(tmp_path, monkeypatch, norm):
    """Each is made of photons, and fitted. Its templates, which are the same for all, are kept."""
    from rgsbayes.commands import lines

    flat = {"flat": FREE | {"norm": FREE["norm"] | {"value": norm}}}
    problem = Problem(run_of(tmp_path, flat, {"selection": STRIP | {"wavelength": [14, 20]}}), 1)
    plain, values, kept = problem.likelihood(), problem.run.parameters.values(), []
    made = lines.line_templates
    monkeypatch.setattr(
        lines,
        "line_templates",
        lambda *given: kept[0] if kept else (kept.append(made(*given)) or kept[0]),
    )
    highest = []
    for seed in range(200):
        data = {"mock": problem.data["mock"].replicate(problem.run.source, values, seed, None)}
        monkeypatch.setattr(problem, "likelihood", lambda data=data: plain.with_data(data))
        highest.append(max(run_lines(problem, None, seed, 400)["significance"], default=0))
    alarms = int(np.sum(np.array(highest) > 1.96))
    print(f"{alarms} of 200")
    assert stats.binomtest(alarms, 200, 0.05).pvalue > 0.01
