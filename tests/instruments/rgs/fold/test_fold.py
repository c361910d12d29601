"""The smooth prediction against directly simulated photons."""

import pickle

import numpy as np
import pytest
from photons import DEMO, assert_prediction_holds, load
from scipy.interpolate import BSpline

import rgsbayes
from rgsbayes.numerics import splines
from rgsbayes.numerics.nodes import Nodes

PLASMA = {"kind": "plasma", "kT": 0.7, "norm": 0.3, "redshift": 0.013}
COARSE = {"bin_width": 0.04, "cross_dispersion": [-2, -0.2, 0.1, 1]}


def simulated(folder, components, selection=COARSE, data=(), **more):
    mock = {"kind": "simulated", "exposure": "30 ks", **dict(data)}
    model = {"absorption": {"nH": 1e21}, "components": components}
    return load(folder, model=model, data={"mock": mock}, selection=selection, **more)


@pytest.mark.parametrize(("band", "width"), [([5, 27], 0.04), ([27, 38], 0.5)])
def test_point_sources_in_three_orders(tmp_path, band, width):
    """Beyond 27 Å lie second order's iron lines, which the fold resolves only to 0.5 Å."""
    line = {"kind": "line", "wavelength": 9.3037, "flux": 0.01}
    selection = COARSE | {"orders": [1, 2, 3], "wavelength": band, "bin_width": width}
    assert_prediction_holds(simulated(tmp_path, {"gas": PLASMA, "line": line}, selection).predict())


def test_more_strips_than_one_transform_holds(tmp_path):
    selection = {"orders": 1, "cross_dispersion": np.linspace(-1, 1, 12).tolist()}
    assert_prediction_holds(simulated(tmp_path, {"gas": PLASMA}, selection).predict())


def test_a_source_with_a_lopsided_vprof(tmp_path):
    (tmp_path / "vprof.dat").write_text("-0.2 0\n0 0.5\n0.05 0.8\n0.6 1\n")
    shape = {"kind": "vprof", "file": "vprof.dat", "scale": 1.3}
    assert_prediction_holds(simulated(tmp_path, {"gas": PLASMA | {"shape": shape}}).predict())


def test_boresights_wider_profiles_and_a_velocity_offset(tmp_path):
    boresight = {"RGS1": {"dispersion": 2, "cross_dispersion": -0.7, "roll": 0.3}}
    calibration = {"boresight": boresight, "cross_dispersion_width": 1.4, "pulse_height_width": 1.2}
    data = {"calibration": calibration, "velocity_offset": "600 km/s"}
    assert_prediction_holds(simulated(tmp_path, {"gas": PLASMA}, data=data).predict())


def test_a_velocity_offset_is_a_redshift(tmp_path):
    line = {"line": {"kind": "line", "wavelength": 15, "flux": 1e-3}}
    selection = {"orders": 1, "wavelength": [14.9, 15.2], "bin_width": 0.01}
    clear = {"absorption.nH": 0}
    moved = simulated(tmp_path, line, selection, {"velocity_offset": 599.585}).predict(clear)
    expected = simulated(tmp_path, line, selection).predict(clear | {"line.wavelength": 15.03})
    assert moved["source"] == pytest.approx(expected["source"], abs=1e-3 * expected["source"].max())


def test_systematics_act_alike_on_photons_and_on_the_fold(tmp_path):
    first = {"area_scale": 1.1, "area_tilt": -0.2, "wavelength_offset": 0.012, "line_width": 1.1}
    second = {"area_scale": 0.9, "area_tilt": 0.1, "wavelength_offset": -0.007, "line_width": 0.92}
    analysis = simulated(
        tmp_path,
        {"gas": PLASMA},
        COARSE | {"orders": 1},
        systematics={"RGS1": first, "RGS2": second},
    )
    assert_prediction_holds(analysis.predict())
    for name, neutral in {
        "area_scale": 1,
        "area_tilt": 0,
        "wavelength_offset": 0,
        "line_width": 1,
    }.items():
        assert (
            analysis.log_likelihood({f"systematics.RGS1.{name}": neutral})
            < analysis.log_likelihood() - 20
        )


def test_one_key_frees_the_systematics():
    names = rgsbayes.load(DEMO, {"systematics": True, "data.mock.exposure": 10}).parameter_names
    assert sum(name.startswith("systematics.RGS") for name in names) == 8


def test_a_line_keeps_its_height_to_one_per_cent_between_the_folds_nodes(tmp_path):
    line = {"line": {"kind": "line", "wavelength": 11, "flux": 1e-3}}
    selection = {
        "orders": 1,
        "wavelength": [10.6, 11.4],
        "bin_width": 0.002,
        "cross_dispersion": [-1, 1],
    }
    analysis, peaks = simulated(tmp_path, line, selection), []
    for wavelength in 11 + 0.002 * np.arange(10):
        table = analysis.predict({"line.wavelength": wavelength})
        counts = table["source"][table["camera"] == "RGS2"]
        peaks.append(counts.max() / counts.sum())
    assert peaks == pytest.approx([np.mean(peaks)] * 10, rel=0.01)


def test_a_small_cluster_with_few_photons():
    changes = {"likelihood.photons": 2**21, "selection.orders": 1, "data.mock.exposure": "600 ks"}
    assert_prediction_holds(rgsbayes.load(DEMO, changes).predict())


def test_the_likelihood_is_the_same_at_any_thread_count_and_after_pickling(monkeypatch):
    monkeypatch.setenv("RGSBAYES_CACHE", "none")
    changes = {"likelihood.photons": 2**16, "selection.orders": 1}
    one, three = (rgsbayes.load(DEMO, changes, workers=count) for count in (1, 3))
    assert one.log_likelihood() == three.log_likelihood()
    assert (
        pickle.loads(pickle.dumps(one._likelihood)).at(one._completed({})) == one.log_likelihood()
    )


def test_spline_integrals_match_scipy():
    nodes, weights = Nodes(1.0, 0.2, 30), np.random.default_rng(1).random(30)
    curve = BSpline(nodes.start + 0.2 * np.arange(-2, 32), weights / 0.2, 3)
    lower, upper = np.array([1.5, 2.03, 4.0]), np.array([2.03, 3.1, 6.0])
    matrix = splines.integrate(nodes, lower, upper, np.array([1.7, 2.5, 5]), np.array([2.0, 3.0]))
    parts = [
        2 * curve.integrate(1.7, 2.03),
        2 * curve.integrate(2.03, 2.5) + 3 * curve.integrate(2.5, 3.1),
    ]
    assert matrix @ weights == pytest.approx([*parts, 3 * curve.integrate(4, 5)])
