"""Whole analyses of simulated spectra, through the commands that users type."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from ogip_files import POWER_LAW, analysis_of, simulated, write_arf, write_pha
from run_files import write_content

import rgsbayes
from rgsbayes.datasets.terms import Drawn, Fitted
from rgsbayes.datasets.uncertainties import Uncertainties
from rgsbayes.forward.emission import Emission

ROOT = Path(__file__).parents[3]
PSF = {"half_power_diameter": "1.3 arcmin"}
GAS = {
    "kind": "plasma",
    "kT": 4,
    "norm": {"log_uniform": [0.01, 1], "value": 0.2},
    "redshift": {"uniform": [0.0168, 0.0176], "value": 0.0172},
    "velocities": {"thermal": True, "turbulence": {"uniform": [0, 500], "value": 150}},
    "shape": {"kind": "gaussian", "sigma": "0.5 arcmin"},
}
MOCK = {
    "kind": "simulated_ogip",
    "exposure": "100 ks",
    "region": {"circle": 1},
    "psf": PSF,
    "selection": {"energy": [6.4, 6.9], "grouping": "optimal"},
}


def run_file(folder, data, components, **more):
    content = {"model": {"components": components}, "data": data, "likelihood": {"photons": 2**22}}
    return write_content(folder, content | more)


def test_a_simulated_spectrum_is_written_found_and_read_again(cli, tmp_path):
    path = run_file(tmp_path, {"mock": MOCK | {"exposure": "5 ks"}}, {"gas": GAS})
    assert cli("simulate", path, "-o", tmp_path / "out")[0] == 0
    status, printed = cli("init", tmp_path / "new", "--from", tmp_path / "out")
    assert (status, "Data set mock: ogip mock.pha, with response" in printed) == (0, True)
    files = {"file": tmp_path / "out" / "mock.pha", "response": tmp_path / "out" / "mock.rsp"}
    keys = {key: MOCK[key] for key in ("region", "psf")} | {"selection": {"energy": [6.4, 6.9]}}
    again = analysis_of({"kind": "ogip", **files, **keys}, {"gas": GAS}).predict()
    first = rgsbayes.load(path, workers=1).predict()
    assert again["observed"].sum() == first["observed"].sum() > 100
    assert again["source"].sum() == pytest.approx(first["source"].sum(), 1e-4)


def test_a_stored_simulated_spectrum_is_read(usual):
    stored = ROOT / "tests" / "stored" / "spectrum-1" / "mock.pha.gz"
    table = analysis_of(usual | {"file": stored}).predict()
    assert table["observed"].sum() == pytest.approx(table["source"].sum(), rel=0.04)


def test_init_pairs_each_region_with_its_own_files(cli, tmp_path, usual, counts):
    (folder := tmp_path / "products").mkdir()
    shutil.copy(usual["response"], folder / "detector.rmf")
    for n, stem in enumerate(("inner", "outer", "lonely")):
        write_pha(folder / f"{stem}.pha", {"COUNTS": counts + n})
    for stem in ("inner", "outer"):
        write_arf(folder / f"{stem}.arf")
    write_pha(folder / "outer_bkg.pha", {"COUNTS": counts // 3})
    write_pha(folder / "inner_grp.pha", {"COUNTS": counts}, ANCRFILE="inner.arf")
    status, printed = cli("init", tmp_path, "--from", folder)
    assert status == 0
    assert "lonely.pha: its ARF was not found" in printed
    assert "inner.pha: it holds the same photons as inner_grp.pha" in printed
    data = rgsbayes.load(tmp_path / "run.yaml", workers=1)._problem.run.data
    found = {
        name: (each.arf.name, each.background and each.background.name)
        for name, each in data.items()
    }
    assert found == {"inner_grp": ("inner.arf", None), "outer": ("outer.arf", "outer_bkg.pha")}


def test_simulated_data_with_another_instruments_response_are_a_spectrum(usual):
    analysis = analysis_of(simulated(usual, 1e4, kind="simulated"))
    assert analysis._problem.data["d"].kind == "simulated_ogip"
    assert len(analysis.simulate()) == pytest.approx(
        analysis.predict()["source"].sum() * 1.2, rel=0.1
    )


@pytest.mark.parametrize(
    ("sizes", "label"),
    [
        ({"position": {"gain": 0.003}}, "gain"),
        ({"line_shape": {"line_spread": 0.07, "psf": 0}}, "line spread"),
        ({"line_shape": {"line_spread": 0, "psf": 0.15}}, "PSF"),
    ],
)
@pytest.mark.slow
def test_each_term_is_what_a_wrong_instrument_does_to_photons(usual, sizes, label):
    line = {"kind": "line", "wavelength": 1.86, "flux": 0.1, "width": 30, "shape": GAS["shape"]}
    section = MOCK | {key: usual[key] for key in ("response", "arf")}
    section["selection"] = {"energy": [6.655, 6.676]}
    problem = analysis_of(section, {"line": line})._problem
    data, source, values = problem.data["d"], problem.run.source, problem.run.parameters.values()

    class OneSigma(Drawn):
        def __call__(self, name):
            return 1.0

    off = dict.fromkeys(("area", "position", "line_shape"), False)
    errors, emission = (
        OneSigma(Uncertainties.model_validate(off | sizes), frozenset(), 0),
        Emission(source, values),
    )
    with problem.tallying() as tallying:
        fold = data.fold(emission, tallying)
        usual_counts = fold(emission)
        terms = data.term_maker(emission, tallying, errors)(
            Fitted(emission, usual_counts, 0, usual_counts, fold)
        )
    (term,) = (each.values for each in terms if each.name.label.endswith(label))
    change = np.subtract(*(data.replicate(source, values, 1, e).observed for e in (errors, None)))
    weights = term / (usual_counts + 0.01 * usual_counts.max())
    assert term @ weights > 800
    assert change @ weights / (term @ weights) == pytest.approx(1, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("keys", "size"), [({}, 0.45 / 6600), ({"gain_error": 3e-5}, 3e-5)])
def test_the_energy_scale_limits_the_redshift(keys, size):
    fit = analysis_of(MOCK | keys, {"gas": GAS}, uncertainties="report").fit()
    assert fit["parameters"]["gas.redshift"]["budget"]["position"] == pytest.approx(size, rel=0.1)


@pytest.mark.slow
def test_a_missing_line_is_found_at_a_calorimeters_resolution(tmp_path, usual):
    line = {"kind": "line", "wavelength": "6.7 keV", "flux": 2e-5, "width": 0}
    mock = simulated(usual, 5e4)
    counts = np.zeros(1200, int)
    counts[100:1100] = analysis_of(mock, {"flat": POWER_LAW, "line": line}).predict()["observed"]
    found = analysis_of(usual | {"file": write_pha(tmp_path / "a.pha", {"COUNTS": counts})}).lines()
    (row,) = found[found["significance"] > 3]
    assert 12.39842 / row["wavelength"] == pytest.approx(6.7, abs=0.001)
    assert abs(row["flux"] - 2e-5) < 3.5 * row["flux_error"]
    assert row["candidates"].startswith("Fe XXV 1.850")


@pytest.mark.slow
def test_a_run_with_its_report(cli, tmp_path):
    particles = {"continuum": {"norm": {"log_uniform": [1e-3, 1], "value": 0.02}}}
    path = run_file(tmp_path, {"mock": MOCK | {"particles": particles}}, {"gas": GAS})
    status, printed = cli("run", path, "--workers", 1)
    assert (status, "All checks pass" in printed) == (0, True), printed
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    for row in summary["parameters"].values():
        assert abs(row["median"] - row["truth"]) < 3.5 * row["sd"]
    assert "mock (simulated)" in (tmp_path / "run" / "report.html").read_text()
    assert summary["parameters"]["gas.norm"]["budget"].keys() >= {"area", "atomic", "line_shape"}


@pytest.mark.slow
def test_a_batch_changes_a_region_and_a_particle_line(cli, tmp_path, usual):
    (tmp_path / "a.reg").write_text("fk5\ncircle(150,60,0.65')\n")
    particles = {"lines": {"Mn": {"energy": 6.49, "rate": 1e-5}}}
    section = usual | {"region": "a.reg", "psf": PSF, "centre": [150, 60], "particles": particles}
    run_file(tmp_path, {"d": section}, {"flat": POWER_LAW})
    tasks = {"half": {"d.particles.lines.Mn.rate": 0}, "whole": {"data.d.region": {"circle": 60}}}
    (batch := tmp_path / "b.yaml").write_text(
        json.dumps({"run": "run.yaml", "command": "fit", "tasks": tasks})
    )
    assert cli("batch", batch, "--workers", 1)[0] == 0
    half, whole = (json.loads((tmp_path / "b" / each / "fit.json").read_text()) for each in tasks)
    norms = [each["parameters"]["flat.norm"]["best"] for each in (half, whole)]
    assert norms == pytest.approx([0.06, 0.03], rel=0.03)


def test_replayed_photons_agree_with_the_fold(usual):
    smooth, rough = (
        analysis_of(usual, likelihood={"smoothing": each, "photons": 2**18})
        .predict()["source"]
        .sum()
        for each in ("tally", "replay")
    )
    assert rough == pytest.approx(smooth, rel=0.01)


def three_annuli(**keys):
    """A cool core, as three regions of the built-in calorimeter see it."""
    icm = {
        "kind": "cluster",
        "redshift": 0.02,
        "extent": "10 arcmin",
        "density": {
            "profile": "beta",
            "n0": {"log_uniform": [0.01, 0.2], "value": 0.06},
            "core_radius": {"log_uniform": ["0.2 arcmin", "3 arcmin"], "value": "0.7 arcmin"},
            "beta": {"uniform": [0.3, 1.2], "value": 0.55},
        },
        "temperature": {
            "profile": "cool_core",
            "central": {"uniform": [1, 6], "value": 2},
            "outer": {"uniform": [3, 10], "value": 6},
            "radius": "1 arcmin",
            "slope": 2,
        },
        "abundances": {"default": {"uniform": [0, 2], "value": 0.6}},
    }
    data = {
        f"ring{n}": {
            "region": {"annulus": radii},
            "selection": {"energy": [2, 9], "energy_bin_width": "4 eV"},
        }
        | {key: value.format(n) if isinstance(value, str) else value for key, value in keys.items()}
        for n, radii in enumerate(([0, 0.75], [0.75, 1.5], [1.5, 3]))
    }
    return data, {"icm": icm}


@pytest.mark.slow
def test_ignoring_the_psf_biases_the_central_temperature(cli, tmp_path):
    mock = three_annuli(kind="simulated_ogip", exposure="1500 ks", psf=PSF)
    assert cli("simulate", run_file(tmp_path, *mock), "-o", tmp_path, "--workers", 1)[0] == 0
    files = {"file": str(tmp_path / "ring{}.pha"), "response": str(tmp_path / "ring{}.rsp")}
    right, wrong = (
        analysis_of(*three_annuli(kind="ogip", psf=psf, **files), likelihood={})
        for psf in (PSF, None)
    )
    for rows in right.predict().group_by("dataset").groups:
        observed, mean = rows["observed"], rows["source"]
        score = (np.sum((observed - mean) ** 2 / mean) - len(mean)) / np.sqrt(np.sum(2 + 1 / mean))
        print(f"{observed.sum():.0f} counts for {mean.sum():.0f}; χ² is off by {score:+.1f} σ")
        assert max(abs(score), abs(observed.sum() - mean.sum()) / np.sqrt(mean.sum())) < 3.5

    pulls = []
    for fit in (right.fit(), wrong.fit()):
        rows = fit["parameters"]
        print(
            *(f"{name} {row['best']:.3f} ± {row['sd']:.3f}" for name, row in rows.items()), sep="; "
        )
        central = rows["icm.temperature.central"]
        pulls.append((central["best"] - 2) / central["sd"])
    assert abs(pulls[0]) < 3
    assert pulls[1] > 5


@pytest.mark.long
def test_the_joint_example_recovers_its_truth(cli, tmp_path):
    status, printed = cli("run", ROOT / "runs" / "calorimeter.yaml", "--output", tmp_path)
    assert (status, "All checks pass" in printed) == (0, True), printed
    for row in json.loads((tmp_path / "summary.json").read_text())["parameters"].values():
        assert abs(row["median"] - row["truth"]) < 3 * row["sd"]


@pytest.mark.slow
def test_marginalising_over_the_gain_leaves_bright_narrow_lines_sharp():
    """The gain is then exactly a redshift, so it adds its whole error to that, and none to σ."""
    gas = GAS | {"velocities": {"thermal": True, "turbulence": {"uniform": [0, 200], "value": 50}}}
    only_gain = {"mode": "marginalise", "area": False, "atomic": False, "line_shape": False}
    section = MOCK | {"exposure": "500 ks", "gain_error": 7e-5}
    analysis = analysis_of(section, {"gas": gas}, uncertainties=only_gain)
    best = analysis.fit().best
    for sigmas in (-2, 2):
        moved = best | {"gas.redshift": best["gas.redshift"] + sigmas * 1.0172 * 7e-5}
        drop = analysis.log_likelihood(best) - analysis.log_likelihood(moved)
        assert drop == pytest.approx(2, abs=0.1)
