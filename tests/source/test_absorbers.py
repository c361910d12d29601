"""Cold gas and absorption lines: against XSPEC, closed forms and simulated photons."""

import json

import numpy as np
import pytest
from astropy import units
from scipy.integrate import quad

from models import CLUSTER, FLOW, PLASMA, POWER_LAW, analysis_of, chance_of, from_xspec, run_of
from rgsbayes import InputError
from rgsbayes.config.run import load_run
from rgsbayes.source.absorbers.base import in_series
from rgsbayes.source.grid import WavelengthGrid

EDGES_AA = np.linspace(5, 38, 16501)
NOTCH = {"kind": "absorption_line", "wavelength": 21.602, "equivalent_width": "15 mÅ"}


def passed_by(folder, **keys):
    run = run_of(folder, {"it": POWER_LAW | keys})
    return in_series(run.source.components[0].absorbers, run.parameters.values())


@pytest.mark.parametrize("column", [0.03, 0.3, 2])
@pytest.mark.parametrize(
    ("model", "theirs", "ours"),
    [
        ("tbabs", [], {}),
        ("tbpcf", [0.7, 0], {"covering": 0.7}),
        *(
            ("tbfeo", [o, fe, 0], {"abundances": {"O": o, "fe": fe}})
            for o, fe in [(0, 1), (0.6, 1.7), (4.5, 0.2), (1, 0), (9, 9)]
        ),
    ],
)
def test_transmission_is_xspec_s(tmp_path, column, model, theirs, ours):
    passed = passed_by(tmp_path, absorption={"nH": 1e22 * column, **ours})
    expected = from_xspec(model, [column, *theirs], EDGES_AA)
    np.testing.assert_allclose(passed.in_bins(EDGES_AA), expected, rtol=5e-3, atol=1e-5)
    on_grid = passed.on_grid(WavelengthGrid(5.009, 0.01, 3299))
    np.testing.assert_allclose(on_grid, expected[2:-3].reshape(-1, 5).mean(axis=1), 5e-3, 1e-5)


def test_neon_and_a_redshift_are_xspec_s(tmp_path):
    in_gas = [1, 1, 0.5, 1, 0.6, 1, 0.25, 0.2, 0.02, 0.1, 0.6, 0.5, 1, 0.003, 0.03, 0.3, 0.05, 0.04]
    theirs = [0.4, 1, 1, 1, 1, 3, *[1] * 12, 0.2, 1, 0.025, 0.25, 3.5, *in_gas, 0.05]
    ours = {"nH": 4e21, "redshift": 0.05, "abundances": {"Ne": 3}}
    edges_aa = 1.05 * EDGES_AA
    found = passed_by(tmp_path, absorption=ours).in_bins(edges_aa)
    np.testing.assert_allclose(found, from_xspec("tbvarabs", theirs, edges_aa), 5e-3, 1e-5)


@pytest.mark.parametrize("column", [1e19, 1e21, 3e22])
def test_mixed_gas_is_the_mean_of_screens(tmp_path, column):
    at_aa = np.array([6.001, 14.001, 22.501, 23.801, 35.001])
    depth = (
        -column
        / 1e21
        * np.log(passed_by(tmp_path, absorption={"nH": 1e21}).at(at_aa).astype(float))
    )
    mean = np.array([quad(lambda x, tau=tau: np.exp(-tau * x), 0, 1)[0] for tau in depth])
    found = passed_by(tmp_path, absorption={"nH": column, "geometry": "mixed", "covering": 0.8})
    np.testing.assert_allclose(found.at(at_aa), 0.2 + 0.8 * mean, rtol=2e-5)


@pytest.mark.parametrize("width", [0, 20, 100, 3000])
@pytest.mark.parametrize("redshift", [0, 0.0503])
def test_an_absorption_line_keeps_its_equivalent_width_and_place(tmp_path, width, redshift):
    line = passed_by(tmp_path, factors={"notch": NOTCH | {"width": width, "redshift": redshift}})
    grid = WavelengthGrid(18, 0.01, 800)
    for shares in (line.on_grid(grid), line.in_bins(grid.edges_aa)):
        assert 0.01 * np.sum(1 - shares) == pytest.approx(0.015 * (1 + redshift), rel=1e-3)
    centre_aa = np.average(grid.nodes_aa, weights=1 - line.on_grid(grid))
    assert centre_aa == pytest.approx(21.602 * (1 + redshift), abs=2e-5)
    if width >= 100:  # The optical depth is a Gaussian.
        depths = -np.log(line.at(centre_aa * (1 + np.array([0, 1.0]) * width / 299792)))
        assert depths[1] / depths[0] == pytest.approx(np.exp(-0.5), rel=0.05)


BRIGHT = POWER_LAW | {"norm": 0.2}
DEEP = {"notch": NOTCH | {"wavelength": 19.16, "equivalent_width": 0.04, "width": 200}}
LINE = {"kind": "line", "wavelength": 18.969, "redshift": 0.01, "flux": 2e-3}
HIDDEN = {"nH": 5e21, "geometry": "mixed", "covering": 0.9, "abundances": {"O": 2}}
MODELS = {
    "own screen": {"a": PLASMA | {"absorption": {"nH": 2e21}}, "b": POWER_LAW},
    "notch": {"a": BRIGHT | {"factors": DEEP}},
    "notch after turbulence": {"a": PLASMA | {"factors": DEEP, "velocities": {"turbulence": 1500}}},
    "broad line": {"a": LINE | {"width": 900}, "b": POWER_LAW},
    "negative line": {"a": LINE | {"flux": -3e-4}, "b": BRIGHT},
    "broad negative line": {"a": LINE | {"flux": -2e-3, "width": 1200}, "b": BRIGHT},
    "gaussian": {"a": PLASMA | {"shape": {"kind": "gaussian", "sigma": 0.4}}},
    "free gaussian": {
        "a": LINE | {"shape": {"kind": "gaussian", "sigma": {"uniform": [0, 2], "value": 0.7}}}
    },
    "beta": {"a": PLASMA | {"shape": {"kind": "beta", "core_radius": "20 arcsec", "beta": 0.6}}},
    "hidden cooling": {"a": CLUSTER | {"cooling": FLOW | {"radius": 20, "absorption": HIDDEN}}},
}


@pytest.mark.parametrize("name", MODELS)
def test_photons_agree_with_the_fold(tmp_path, name):
    table = analysis_of(tmp_path, MODELS[name], absorption={"nH": 2e20}).predict()
    assert chance_of(table) > 1e-3
    if "notch" in name or "line" in name:
        assert chance_of(table[np.abs(table["wavelength_lo"] - 19.15) < 0.4]) > 1e-3


def test_the_comparison_with_photons_can_fail(tmp_path):
    analysis = analysis_of(tmp_path, MODELS["notch"])
    table = analysis.predict({"a.factors.notch.equivalent_width": 0.02})
    assert chance_of(table[np.abs(table["wavelength_lo"] - 19.15) < 0.4]) < 1e-6


def test_the_imager_sees_own_absorbers_and_shapes(tmp_path):
    shaped = PLASMA | {"shape": {"kind": "beta", "core_radius": 0.5}, "absorption": HIDDEN}
    imager = {"kind": "simulated_imager", "exposure": "20 ks", "background": False}
    run = {"data": {"mos": imager}, "selection": {}}
    assert chance_of(analysis_of(tmp_path, {"a": shaped}, run).predict()) > 1e-3


def test_a_line_may_not_take_more_light_than_there_is(tmp_path):
    signed = LINE | {"flux": {"uniform": [-1e-2, 1e-2], "value": -2e-4}}
    analysis = analysis_of(tmp_path, {"a": signed, "b": BRIGHT})
    fitted = analysis.fit()["parameters"]["a.flux"]["best"]
    assert fitted == pytest.approx(-2e-4, abs=6e-5)
    likelihood = analysis._likelihood
    assert likelihood.log_likelihood(np.array([-5e-3])) == -np.inf
    assert np.isfinite(likelihood.log_likelihood(np.array([-5e-4])))
    with pytest.raises(InputError, match="takes away more light"):
        analysis.simulate({"a.flux": -5e-3})


@pytest.mark.slow
def test_a_hidden_cooling_flow_is_recovered_and_otherwise_missed(tmp_path):
    def flow(**more):
        rate = {"uniform": [0, 200], "value": 40}
        cooling = FLOW | {"rate": rate, "highest": {"same_as": "hot.kT"}}
        return {"kind": "cooling_flow", "redshift": 0.02, "cooling": cooling, **more}

    hot = PLASMA | {"kT": {"uniform": [1, 5], "value": 2.5}, "redshift": 0.02}
    hot["norm"] = {"uniform": [0, 0.05], "value": 0.01}
    column = {"nH": {"uniform": [0, 5e22], "value": 8e21}, "geometry": "mixed"}
    run = {"selection": {"wavelength": [7, 27], "orders": [1], "cross_dispersion": [-1, 1]}}
    truth = analysis_of(tmp_path, {"hot": hot, "cool": flow(absorption=column)}, run)
    run["uncertainties"] = "report"
    found = analysis_of(tmp_path, {"hot": hot, "cool": flow(absorption=column)}, run).fit()
    for name, value in (("cool.cooling.rate", 40), ("cool.absorption.nH", 8e21)):
        row = found["parameters"][name]
        assert abs(row["best"] - value) < 3 * row["sd"] < value

    bare = type(truth._problem)(
        run_of(tmp_path, {"hot": hot, "cool": flow()}, run), 1, truth._problem.observations
    )
    missed = type(truth)(bare, {}).fit()["parameters"]["cool.cooling.rate"]
    assert missed["best"] + 5 * missed["sd"] < 0.6 * 40


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"absorption": {"nH": 0.5}}, "not XSPEC's"),
        ({"absorption": {"nH": 1e21, "covering": 1.2}}, "lie within 0–1"),
        ({"absorption": {"nH": 1e21, "abundances": {"Si": 2}}}, "unknown key"),
        ({"absorption": {"nH": 1e21, "geometry": "slab"}}, "screen"),
        ({"factors": {"a": NOTCH | {"equivalent_width": 15}}}, "lie within 0–2 Å"),
    ],
)
def test_refusals(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        run_of(tmp_path, {"it": POWER_LAW | keys})


def test_a_result_in_milliangstrom_can_be_read_again(tmp_path):
    notch = NOTCH | {"equivalent_width": {"uniform": ["0 mÅ", "60 mÅ"], "value": 15}}
    run = run_of(tmp_path, {"it": POWER_LAW}, factors={"notch": notch})
    (tmp_path / "again.yaml").write_text(json.dumps(run.resolved))
    again = load_run(tmp_path / "again.yaml")
    width = again.source.absorbers[0].equivalent_width(again.parameters.values())
    assert width == pytest.approx(0.015)
    assert units.Unit(again.parameters.free[0].unit) == 1e-3 * units.AA
