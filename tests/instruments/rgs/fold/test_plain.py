"""The vector fold against the plain one."""

import os
import subprocess
import sys

import numpy as np
import pytest
from astropy.table import Table
from photons import DEMO, load

import rgsbayes
from rgsbayes.instruments.rgs.fold import predictor
from rgsbayes.instruments.rgs.fold.plain import PlainFold

PLASMA = {"kind": "plasma", "kT": 0.7, "norm": 0.3, "redshift": 0.013}
SYSTEMATICS = {"area_scale": 1.1, "area_tilt": -0.2, "wavelength_offset": 0.012, "line_width": 1.1}


def assert_same(fast, plain):
    assert plain.max() > 10
    np.testing.assert_allclose(fast, plain, rtol=2e-4, atol=2e-5 * plain.max())


def both_folds(make, monkeypatch):
    fast = np.array(make().predict()["source"])
    monkeypatch.setattr(predictor, "_FOLD", PlainFold)
    plain = np.array(make().predict()["source"])
    assert not np.array_equal(fast, plain), "the plain fold was not used"
    return fast, plain


def test_a_cluster(monkeypatch):
    overrides = {"likelihood.photons": 5e5, "data.mock.background": False}
    assert_same(*both_folds(lambda: rgsbayes.load(DEMO, overrides), monkeypatch))


@pytest.mark.parametrize(
    ("shape", "selection", "more"),
    [
        ({"kind": "point"}, {"orders": [1, 3], "cross_dispersion": np.linspace(-1, 1, 12)}, {}),
        ({"kind": "vprof", "file": "vprof.dat", "scale": 1.3}, {"orders": [2]}, {}),
        ({"kind": "point"}, {"orders": [1]}, {"systematics": {"RGS1": SYSTEMATICS}}),
    ],
    ids=["eleven strips", "vprof", "systematics"],
)
def test_one_spectrum(tmp_path, monkeypatch, shape, selection, more):
    (tmp_path / "vprof.dat").write_text("-0.2 0\n0 0.5\n0.05 0.8\n0.6 1\n")
    content = {
        "model": {"components": {"gas": PLASMA | {"shape": shape}}},
        "data": {"mock": {"kind": "simulated", "exposure": "10 ks", "background": False}},
        "selection": {key: np.asarray(each).tolist() for key, each in selection.items()},
        "likelihood": {"photons": 1e5},
    }
    assert_same(*both_folds(lambda: load(tmp_path, **content, **more), monkeypatch))


@pytest.mark.slow
def test_a_prediction_needs_no_compiler(tmp_path):
    analysis = load(
        tmp_path,
        model={"absorption": {"nH": 1e21}, "components": {"gas": PLASMA | {"norm": 0.02}}},
        data={"mock": {"kind": "simulated", "exposure": "3 ks", "background": False}},
        selection={"orders": [1], "wavelength": [14, 17], "cross_dispersion": [-1, 0, 1]},
        likelihood={"photons": 4000},
    )
    command = [sys.executable, "-W", "error::RuntimeWarning", "-m", "rgsbayes", "predict"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "RGSBAYES_CACHE": "none"}
    subprocess.run([*command, tmp_path / "run.yaml"], env=environment, check=True)
    plain, fast = Table.read(tmp_path / "run" / "predicted.ecsv"), analysis.predict()
    assert plain["observed"].sum() == pytest.approx(fast["observed"].sum(), abs=3)
    np.testing.assert_allclose(plain["source"], fast["source"], atol=3e-3 * fast["source"].max())
