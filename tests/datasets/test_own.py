"""A data set's own scale, wavelength offset and vprof, on photons and in the fold."""

import numpy as np
import pytest
from photons import assert_poisson, assert_prediction_holds, load

from rgsbayes import InputError

LINE = {"kind": "line", "wavelength": 15, "flux": 0.01}
MOCK = {"kind": "simulated", "exposure": "20 ks", "background": False}
SELECTION = {
    "orders": [1, 2],
    "wavelength": [14.5, 15.6],
    "bin_width": 0.02,
    "cross_dispersion": [-1, 1],
}


def analysis_of(folder, data, line=LINE, selection=SELECTION):
    model = {"components": {"line": line}}
    return load(folder, model=model, data=data, selection=selection, likelihood={"photons": 4e5})


def moments(table, name, order=1):
    rows = table[(table["dataset"] == name) & (table["order"] == order)]
    middles, total = (rows["wavelength_lo"] + rows["wavelength_hi"]) / 2, rows["source"].sum()
    return total, rows["source"] @ middles / total


def test_a_scale_and_an_offset_act_on_their_own_data_alone(tmp_path):
    dimmed, moved = MOCK | {"scale": 0.7}, MOCK | {"wavelength_offset": 0.03}
    analysis = analysis_of(tmp_path, {"plain": MOCK, "dimmed": dimmed, "moved": moved})
    table = analysis.predict()
    assert analysis.parameter_names == []
    assert_prediction_holds(table)
    for order in (1, 2):
        (before, centre), (after, _), (_, other) = (
            moments(table, name, order) for name in ("plain", "dimmed", "moved")
        )
        assert after / before == pytest.approx(0.7, rel=1e-4)
        assert other - centre == pytest.approx(0.03 / order, rel=0.15)
    assert analysis.log_likelihood({"plain.scale": 1.1}) < analysis.log_likelihood() - 10


def test_both_can_be_fitted(tmp_path):
    free = {
        "scale": {"normal": [1, 0.3], "value": 0.8},
        "wavelength_offset": {"normal": [0, 0.02], "value": -0.015},
    }
    fitted = analysis_of(tmp_path, {"mock": MOCK | free}).fit()["parameters"]
    for name, truth in (("mock.scale", 0.8), ("mock.wavelength_offset", -0.015)):
        assert fitted[name]["best"] == pytest.approx(truth, abs=4 * fitted[name]["sd"])


def test_an_imager_has_them_too(tmp_path):
    mock = MOCK | {"kind": "simulated_imager", "scale": 0.7, "wavelength_offset": 0.09}
    selection = {"energy": [0.6, 1.1], "energy_bin_width": 0.015, "annuli": [0, 1]}
    analysis = analysis_of(tmp_path, {"mos": mock}, selection=selection)
    table = analysis.predict()
    assert_poisson(table["observed"], table["source"])
    same = analysis.predict({"mos.scale": 1, "mos.wavelength_offset": 0, "line.wavelength": 15.09})
    np.testing.assert_allclose(
        table["source"], 0.7 * same["source"], atol=1e-3 * same["source"].max()
    )


def test_a_vprof_of_its_own_keeps_the_component_s_scale(tmp_path):
    (tmp_path / "narrow.dat").write_text("-0.01 0\n0.01 1\n")
    (tmp_path / "red.dat").write_text("0 0\n0.1 1\n")
    line = LINE | {"shape": {"kind": "vprof", "file": "narrow.dat", "scale": 2}}
    table = analysis_of(
        tmp_path, {"plain": MOCK, "own": MOCK | {"vprof": "red.dat"}}, line
    ).predict()
    assert_prediction_holds(table)
    assert moments(table, "own")[1] - moments(table, "plain")[1] == pytest.approx(0.1, rel=0.15)
    with pytest.raises(InputError, match=r"data\.own\.vprof .* no component"):
        analysis_of(tmp_path, {"own": MOCK | {"vprof": "red.dat"}})
