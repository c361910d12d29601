"""The fold against closed forms and simulated photons, at a calorimeter's resolution."""

import pickle
from functools import partial

import numpy as np
import pytest
from inputs import warnings_of
from ogip_files import (
    EDGES_KEV,
    EXPOSURE_S,
    HC_KEV_AA,
    POWER_LAW,
    analysis_of,
    area_cm2,
    gaussian_chances,
    power_law_flux,
    simulated,
    write_pha,
    write_rmf,
)
from scipy.special import ndtr

import models
from rgsbayes.forward.emission import Emission
from rgsbayes.source.atomic.apec import load_apec

LIGHT_KM_S = 299792.458
chance_of = partial(models.chance_of, least=0)
CLUSTER = {
    "kind": "cluster",
    "redshift": 0.017,
    "extent": "6 arcmin",
    "density": {"profile": "beta", "n0": 0.05, "core_radius": "1.2 arcmin", "beta": 0.6},
    "temperature": {
        "profile": "cool_core",
        "central": 3,
        "outer": 7,
        "radius": "2 arcmin",
        "slope": 2,
    },
}


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    """A CCD with a shelf below each line, over a band that needs several grids."""
    folder, true_kev = tmp_path_factory.mktemp("ccd"), np.geomspace(0.15, 90, 1500)
    channels_kev = np.geomspace(0.1, 90, 500)
    chances = gaussian_chances(true_kev, channels_kev, 0.03 * np.sqrt(true_kev[1:]))
    chances = 0.9 * chances + np.float32(1e-4) * (channels_kev[1:] < true_kev[:-1, None])
    area = np.full(len(chances), 300.0)
    section = {
        "kind": "ogip",
        "file": write_pha(folder / "a.pha", {"COUNTS": np.ones(499, int)}),
        "response": write_rmf(
            folder / "a.rsp", [(true_kev, chances * area[:, None])], channels_kev
        ),
        "selection": {"energy": [0.3, 79]},
    }
    return section, true_kev, channels_kev, chances * area[:, None]


@pytest.mark.parametrize("index", [0.5, 3])
def test_a_power_law_over_several_grids(wide, index):
    section, true_kev, channels_kev, matrix = wide
    analysis = analysis_of(section, {"flat": POWER_LAW | {"index": index}})
    assert len(analysis._problem.data["d"]._spectral.grids) > 2
    expected = EXPOSURE_S * power_law_flux(true_kev, index) @ matrix
    inside = (channels_kev[:-1] >= 0.3) & (channels_kev[1:] <= 79)
    np.testing.assert_allclose(analysis.predict()["source"], expected[inside], 1e-5)


def test_a_line_keeps_its_flux_and_place_where_two_grids_meet(wide):
    section, true_kev, channels_kev, matrix = wide
    line = {"kind": "line", "wavelength": {"uniform": [0.2, 30]}, "flux": 1e-3, "width": 2000}
    analysis = analysis_of(section, {"line": line})
    longer, shorter = sorted(
        analysis._problem.data["d"]._spectral.grids, key=lambda g: -g.start_aa
    )[:2]
    inside = (channels_kev[:-1] >= 0.3) & (channels_kev[1:] <= 79)
    for at_aa in np.linspace(longer.start_aa, shorter.nodes_aa[-1], 25):
        flux = -1e-3 * np.diff(ndtr((HC_KEV_AA / true_kev / at_aa - 1) * LIGHT_KM_S / 2000))
        expected = (EXPOSURE_S * flux @ matrix)[inside]
        found = analysis.predict({"line.wavelength": at_aa})["source"]
        np.testing.assert_allclose(found, expected, atol=2e-4 * expected.max())


def test_hot_absorbed_gas_reaches_the_hardest_energies(wide):
    section = {"kind": "simulated", "exposure": 2e4, "response": wide[0]["response"]}
    gas = {"kind": "plasma", "kT": 15, "norm": 0.3, "redshift": 0.2}
    selection = {"energy": [0.7, 70]}
    table = analysis_of(
        section, {"gas": gas}, model={"absorption": {"nH": 1e22}}, selection=selection
    ).predict()
    assert table["observed"][table["energy_lo"] > 30].sum() > 1000
    assert chance_of(table) > 1e-3


@pytest.mark.parametrize(("kt_kev", "turbulence"), [(2, 0), (4, 160), (16, 0), (8, 900)])
def test_each_line_of_hot_gas_is_a_gaussian_at_its_own_energy(usual, kt_kev, turbulence):
    table, z = load_apec(), 0.01724
    row = table.temperatures_kev.searchsorted(kt_kev)
    kt_kev = table.temperatures_kev[row]
    gas = {"kind": "plasma", "kT": kt_kev, "norm": 1, "redshift": z}
    gas["velocities"] = {"thermal": True, "turbulence": turbulence}
    found = analysis_of(usual, {"gas": gas}).predict()["source"]

    edges_aa = HC_KEV_AA / np.float32(EDGES_KEV).astype(float) / (1 + z)
    flux = -np.diff(
        np.interp(
            edges_aa,
            table.edges_aa,
            np.append(0, table.binned[row].sum(axis=0).cumsum(dtype=float)),
        )
    )
    if turbulence:
        flux = flux @ gaussian_chances(sigma_kev=EDGES_KEV[1:] * turbulence / LIGHT_KM_S)
    masses = {24: 52.0, 25: 54.94, 26: 55.85, 27: 58.93, 28: 58.69}
    for line in np.flatnonzero((table.line_aa > 1.6) & (table.line_aa < 2.15)):
        thermal = (
            309.50**2 * kt_kev / masses[table.line_element[line]]
            if table.line_element[line] in masses
            else 1e4
        )
        scores = (
            (edges_aa / table.line_aa[line] - 1) * LIGHT_KM_S / np.sqrt(thermal + turbulence**2)
        )
        flux -= table.line_flux[row, line] * np.diff(ndtr(scores))
    expected = (EXPOSURE_S / (1 + z) * (flux * area_cm2()) @ gaussian_chances())[100:1100]
    np.testing.assert_allclose(found, expected, atol=0.01 * expected.max())
    np.testing.assert_allclose(found, expected, rtol=0.03)


@pytest.mark.parametrize(
    "more",
    [
        {"velocities": {"thermal": True, "turbulence": 100, "radial_flow": 400}},
        {"velocities": {"turbulence": 60}, "scattering": True},
    ],
)
@pytest.mark.slow
def test_moving_and_scattering_gas_agrees_with_its_photons(usual, more):
    section = simulated(usual, "4000 ks", region={"circle": 1}, psf={"half_power_diameter": 1.3})
    section["selection"] = {"energy": [6.45, 6.9]}
    table = analysis_of(section, {"icm": CLUSTER | more}).predict()
    assert table["observed"].sum() > 1e5
    assert chance_of(table) > 1e-3
    table["source"] = (
        analysis_of(
            section | {"exposure": 1},
            {"icm": CLUSTER | {"velocities": {"thermal": True, "turbulence": 60}}},
        ).predict()["source"]
        * 4e6
    )
    assert chance_of(table) < 1e-10


@pytest.mark.parametrize("moves", [False, True])
@pytest.mark.slow
def test_a_narrow_absorption_line_agrees_with_its_photons(usual, moves):
    notch = {
        "kind": "absorption_line",
        "wavelength": 1.95,
        "equivalent_width": "1 mÅ",
        "width": 100,
    }
    gas = {"kind": "plasma", "kT": 10, "norm": 5, "redshift": 0, "velocities": {"thermal": moves}}
    section = simulated(usual, "200 ks") | {"selection": {"energy": [6.33, 6.39]}}
    table = analysis_of(section, {"gas": gas}, model={"factors": {"notch": notch}}).predict()
    assert table["source"].min() < 0.7 * table["source"].max()
    assert chance_of(table) > 1e-3


def with_a_negative_line(usual, flux, width, exposure, donor=None):
    """The power law has 0.13 photons cm⁻² s⁻¹ keV⁻¹ there."""
    components = {
        "gap": {"kind": "line", "wavelength": 1.95, "flux": flux, "width": width},
        "flat": POWER_LAW | {"norm": 3},
    }
    section = simulated(usual, exposure) | {"selection": {"energy": [6.33, 6.39]}}
    return analysis_of(section, components | (donor or {}))


@pytest.mark.parametrize(
    ("flux", "width", "donor"),
    [
        (-1e-4, 0, None),
        (-5e-4, 100, None),
        (-2e-3, 0, {"own": {"kind": "line", "wavelength": 1.95, "flux": 3e-3}}),
        (-3e-4, 100, {"two": {"kind": "line", "wavelength": 1.9503, "flux": -3e-4, "width": 100}}),
    ],
)
@pytest.mark.slow
def test_a_negative_line_agrees_with_its_photons(usual, flux, width, donor):
    analysis = with_a_negative_line(usual, flux, width, "100 ks", donor)
    table = analysis.predict()
    assert table["source"].min() < 0.9 * table["source"].max()
    assert chance_of(table) > 1e-3
    assert not warnings_of(analysis)


@pytest.mark.parametrize(
    "line",
    [
        {"wavelength": 18.969, "flux": -3e-4, "width": 300},
        {"wavelength": 18.9671, "flux": -5e-3},
    ],
)
def test_a_negative_line_among_the_lines_of_hot_gas_takes_just_its_flux(usual, line):
    gas = {"kind": "plasma", "kT": 1, "norm": 1, "redshift": 0}
    run = analysis_of(usual, {"gas": gas, "gap": {"kind": "line", **line}})._problem.run
    dimmed, whole = (
        sum(each.flux for each in source.photon_sources(run.parameters.values(), (15, 25)))
        for source in (run.source, run.source.of(run.source.components[:1]))
    )
    assert dimmed - whole == pytest.approx(line["flux"], rel=0.02)


def test_a_line_that_is_deeper_than_its_continuum_is_warned_of(usual):
    assert "gap is deeper than the light" in warnings_of(with_a_negative_line(usual, -5e-4, 0, 10))
    line = {"kind": "line", "wavelength": 19, "flux": -1e-4}
    mock = {"kind": "simulated", "exposure": 10, "background": False}
    for norm, is_deep in ((0.03, True), (0.3, False)):
        components = {"gap": line, "flat": POWER_LAW | {"norm": norm}}
        assert ("is deeper" in warnings_of(analysis_of(mock, components))) == is_deep


NARROW = """
import numpy as np
from scipy.special import ndtr

def line(edges_aa):
    return 0.01 * np.diff(ndtr((edges_aa - 1.95) / 2e-4))

def notch(edges_aa):
    return 1 - 0.04 * line(edges_aa) / np.diff(edges_aa)
"""


@pytest.mark.parametrize("use", ["spectrum", "factor"])
def test_a_users_own_narrow_feature_agrees_with_its_photons(tmp_path, usual, use):
    (tmp_path / "narrow.py").write_text(NARROW)
    own = {"kind": "python", "file": tmp_path / "narrow.py"}
    flat = POWER_LAW | {"norm": 3}
    if use == "spectrum":
        components = {"flat": flat, "own": own | {"function": "line"}}
    else:
        components = {"flat": flat | {"factors": {"own": own | {"function": "notch"}}}}
    section = simulated(usual, "50 ks") | {"selection": {"energy": [6.33, 6.39]}}
    table = analysis_of(section, components).predict()
    assert table["source"].min() < 0.8 * table["source"].max()
    assert chance_of(table) > 1e-3


def test_a_data_sets_own_scale_and_shifts_agree_with_its_photons(usual):
    line = {"kind": "line", "wavelength": 1.85, "flux": 1e-2, "width": 0}
    own = {"scale": 0.7, "wavelength_offset": 0.003, "velocity_offset": 300}
    table = analysis_of(
        simulated(usual, "20 ks", **own), {"line": line, "flat": POWER_LAW}
    ).predict()
    peak_kev = HC_KEV_AA / (1.85 * (1 + 300 / LIGHT_KM_S) + 0.003)
    assert table["energy_lo"][table["source"].argmax()] == pytest.approx(peak_kev, abs=1e-3)
    assert chance_of(table) > 1e-3


def test_the_transposed_fold_is_the_folds_derivative(tmp_path, wide):
    (psf := tmp_path / "eef.txt").write_text(
        "1 0.3 0.3\n1 1 0.8\n1 5 1\n9 0.3 0.1\n9 1 0.6\n9 5 1\n"
    )
    own = {"region": {"annulus": [0.5, 2]}, "psf": psf, "scale": 0.8, "velocity_offset": 100}
    own["background"] = write_pha(tmp_path / "b.pha", {"COUNTS": np.full(499, 3)})
    analysis = analysis_of(wide[0] | own, {"icm": CLUSTER, "flat": POWER_LAW})
    problem = analysis._problem
    fold = pickle.loads(pickle.dumps(problem.likelihood().models["d"].fold))
    source, values = problem.run.source, problem.run.parameters.values()
    weights = np.random.default_rng(2).normal(1, 1, 2 * problem.data["d"].size)
    for component in source.components:
        emission = Emission(source.of([component]), values)
        parts = fold.transposed(emission, component, weights)
        total = sum(
            np.sum(slope * emission.absorbed(component, grid), dtype=float) for grid, slope in parts
        )
        assert total == pytest.approx(weights @ fold(emission), rel=1e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:with no 'value'")
def test_free_form_gas_agrees_with_its_photons(usual):
    gas = {"kind": "free_form", "redshift": 0.017, "extent": "5 arcmin"}
    gas["velocities"] = {"thermal": True, "turbulence": 150}
    section = simulated(usual, 1, region={"annulus": [0.5, 2]}, psf={"half_power_diameter": 1.3})
    a_second = analysis_of(section, {"gas": gas}).predict()["source"].sum()
    table = analysis_of(section | {"exposure": 1e5 / a_second}, {"gas": gas}).predict()
    assert chance_of(table) > 1e-3
