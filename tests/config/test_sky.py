"""Shapes and positions through the whole instrument, at several position angles."""

import numpy as np
import pytest
from astropy.io import fits
from example_models import example_run
from sas_files import intervals, spectrum_table, write
from scipy import stats
from small_run import small_problem, write_run

from rgsbayes.commands.simulate import write_simulation
from rgsbayes.config.run import load_run
from rgsbayes.errors import InputError
from rgsbayes.formats.sas.header import read_sky_header
from rgsbayes.forward.emission import Emission
from rgsbayes.instruments.rgs.fold import kernels
from rgsbayes.instruments.rgs.tables.geometry import m_lambda
from rgsbayes.likelihood.problem import Problem

ANGLE, SIGN = "data.mock.position_angle", "data.mock.calibration.cross_dispersion_sign"
# RGS1 has no dead column near this wavelength, which would bias a median.
LINE_AA, AA_PER_ARCMIN, RAD_PER_ARCMIN = 18.0, 0.1387, 7500 / 6700 * np.pi / 10800
LINE = {"kind": "line", "wavelength": LINE_AA, "flux": 3e-3}
STRIPS = {"selection.cross_dispersion": [-1.5, -0.4, -0.1, 0.1, 0.4, 1.5]}
STRIPS |= {"selection.wavelength": [17.5, 18.5]}


def line_problem(folder, overrides, **keys):
    model = {"centre": [150, 60], "components": {"line": LINE | keys}}
    return small_problem(folder, {"model": model, "likelihood.photons": 2**18} | STRIPS | overrides)


def centroid(problem, name="mock"):
    """The median first-order wavelength and cross-dispersion angle of RGS1's events."""
    events, camera = problem.observations[name].events, problem.observations[name].cameras[0]
    events = events[events.camera == 1]
    seen_aa = m_lambda(events.beta_rad, camera.pointing.alpha_rad)
    near = np.abs(seen_aa - LINE_AA) < 0.6
    return np.array([np.median(seen_aa[near]), np.median(events.y_rad[near]) / RAD_PER_ARCMIN])


def predicted(likelihood, problem, changes=None):
    emission = Emission(problem.run.source, problem.run.parameters.values(changes))
    return np.concatenate([each.source(emission) for each in likelihood.models.values()])


def assert_photons_agree(problem):
    expected = predicted(problem.likelihood(), problem)
    observed = np.concatenate([each.statistic.observed for each in problem.data.values()])
    used = expected > 5
    chi2 = ((observed - expected)[used] ** 2 / expected[used]).sum()
    assert used.sum() > 50
    assert 1e-4 < stats.chi2.sf(chi2, used.sum()) < 1 - 1e-4, (chi2, used.sum())


@pytest.mark.parametrize(("angle", "sign"), [(0, 1), (90, 1), (215, 1), (215, -1)])
def test_light_towards_the_position_angle_has_a_shorter_wavelength(tmp_path, angle, sign):
    """u = ξ sin PA + η cos PA and v = ξ cos PA − η sin PA; Δλ = −0.1387 u Å, and y = ±v."""
    east, north, sine, cosine = 0.5, 0.8, np.sin(np.radians(angle)), np.cos(np.radians(angle))
    u, v = east * sine + north * cosine, east * cosine - north * sine
    position = [150 + east / 60 / np.cos(np.radians(60)), 60 + north / 60]
    problem = line_problem(tmp_path, {ANGLE: angle, SIGN: sign}, position=position)
    shift_aa, across_arcmin = centroid(problem) - centroid(line_problem(tmp_path, {}))
    assert shift_aa == pytest.approx(-AA_PER_ARCMIN * u, abs=0.005)
    assert across_arcmin == pytest.approx(sign * v, abs=0.03)
    assert_photons_agree(problem)


@pytest.mark.parametrize("sign", [1, -1])
def test_offsets_follow_the_first_data_sets_dispersion(tmp_path, sign):
    turned = {"kind": "simulated", "exposure": "30 ks", "background": False}
    turned |= {"position_angle": 305, "calibration": {"cross_dispersion_sign": sign}}
    overrides = {ANGLE: 125, SIGN: sign, "data.later": turned}
    problem = line_problem(tmp_path, overrides, offset={"dispersion": 0.7, "cross_dispersion": 0.4})
    centred = centroid(line_problem(tmp_path, {}))
    for name, side in (("mock", 1), ("later", -1)):
        offset_arcmin = (centroid(problem, name) - centred) / [AA_PER_ARCMIN, 1]
        np.testing.assert_allclose(offset_arcmin, [0.7 * side, 0.4 * side], atol=0.035)
    assert "line.offset refers to the dispersion of data.mock." in problem.notes
    assert_photons_agree(problem)


def test_a_round_model_shares_its_tallies_between_position_angles(tmp_path, monkeypatch):
    monkeypatch.setenv("RGSBAYES_CACHE", str(tmp_path / "cache"))
    problems = [line_problem(tmp_path, each) for each in ({}, {ANGLE: 77, SIGN: -1})]
    first = predicted(problems[0].likelihood(), problems[0])
    entries = set((tmp_path / "cache").iterdir())
    np.testing.assert_array_equal(predicted(problems[1].likelihood(), problems[1]), first)
    assert set((tmp_path / "cache").iterdir()) == entries


@pytest.mark.parametrize("key", ["dispersion", "cross_dispersion"])
def test_a_free_offset_predicts_what_a_fixed_one_does(tmp_path, key):
    """Both have the same photons, so what differs is interpolation and compression."""
    photons = 2**20
    free = line_problem(tmp_path, {}, offset={key: {"uniform": [-0.25, 0.25], "value": 0.1}})
    likelihood = free.likelihood(photons=photons * free.run.source.components[0].cells.count)
    for offset in (-0.25, 0.0, 0.17):
        fixed = line_problem(tmp_path, {}, offset={key: offset})
        exact = predicted(fixed.likelihood(photons=photons), fixed)
        between = predicted(likelihood, free, {f"line.offset.{key}": offset})
        assert np.abs(between - exact).max() < 0.005 * exact.max()


def test_a_random_subspace_finds_the_same_kernels(monkeypatch):
    random = np.random.default_rng(1)
    rows = random.normal(size=(300, 200)) * 0.9 ** np.arange(200) @ random.normal(size=(200, 400))
    exact = kernels._leading_vectors(rows, 1e-3, 32, 8)
    monkeypatch.setattr(kernels, "_MOST_EXACT_ROWS", 200)
    np.testing.assert_allclose(
        np.abs(kernels._leading_vectors(rows, 1e-3, 32, 8).T @ exact), np.eye(32), atol=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", ["agn", "offsets", "ellipse", "image"])
def test_the_examples_photons_agree_with_their_predictions(model):
    settings = ("selection.orders=[1]", "selection.wavelength=[14.5, 20.5]", f"{ANGLE}=40")
    run = example_run(model, *settings, "data.mock.background=false")
    problem = Problem(run, workers=1)
    problem.photons = max(2**21, 2**16 * run.source.components[0].cells.count)
    assert_photons_agree(problem)


def test_simulated_files_keep_the_position_angle_and_the_centre(tmp_path):
    position = [150.01, 60.005]
    simulated = line_problem(tmp_path, {ANGLE: 123.4}, position=position)
    events = next(path for path in write_simulation(simulated, tmp_path) if "R1S001EV" in path.name)
    assert fits.getval(events, "PA_PNT") == 123.4
    overrides = {"data.mock": {"kind": "events", "file": str(events), "background_scale": 0}}
    real = line_problem(tmp_path, overrides | {"model.centre": None}, position=position)
    assert real.data["mock"].cameras[0].pointing.roll_rad == pytest.approx(np.radians(123.4))
    assert real.run.source.components[0].cells.key == simulated.run.source.components[0].cells.key
    assert_photons_agree(real)


def spectra_run(folder, headers, keys, **settings):
    data = {
        f"s{n}": {"kind": "spectrum", "file": str(write(folder / f"{n}.fits", spectrum_table(**h)))}
        | settings
        for n, h in enumerate(headers)
    }
    overrides = {"model": {"components": {"line": LINE | keys}}, "data": data, "selection": {}}
    return load_run(write_run(folder), overrides)


def test_the_position_angle_comes_from_the_key_or_else_the_header(tmp_path):
    def roll_deg(header, **settings):
        run = spectra_run(tmp_path, [header], {"offset": {"east": 1}}, **settings)
        return np.degrees(Problem(run, 1).data["s0"].cameras[0].pointing.roll_rad)

    assert roll_deg({"PA_PNT": 299.6, "PA_NOM": 3}) == pytest.approx(299.6)
    assert roll_deg({"PA_NOM": 3}) == pytest.approx(3)
    assert roll_deg({"PA_PNT": 299.6}, position_angle=0) == 0
    sources = write(tmp_path / "sources.fits", intervals("SRCLIST"), APOS_REF=41.0)
    run = spectra_run(tmp_path, [{}], {"offset": {"dispersion": 1}}, source_list=str(sources))
    theta, phi = run.source.components[0].cells.place(0, np.zeros((1, 2)))
    assert np.degrees(np.arctan2(-phi, theta)) == pytest.approx(41)


TARGET = {"RA_OBJ": 150.0, "DEC_OBJ": 60.0}


@pytest.mark.parametrize(
    ("headers", "keys", "message"),
    [
        ([{}], {"offset": {"east": 1}}, "line.offset needs the position angle of data.s0"),
        ([{"PA_PNT": 5, "CREATOR": "rgscombine"}], {"offset": {"east": 1}}, "position angle"),
        ([{"PA_PNT": 5}, {}], {"offset": {"dispersion": 1}}, "position angle of data.s1"),
        ([{"PA_PNT": "north"}], {"offset": {"east": 1}}, "PA_PNT must be a number"),
        ([TARGET], {"position": [150, 60.01]}, "line.position needs the position angle"),
        ([{"PA_PNT": 5}], {"position": [150, 60]}, "Give the model a 'centre'"),
        ([TARGET], {"position": [10, 60]}, "from the model's centre"),
        ([TARGET, TARGET | {"DEC_OBJ": 60.001}], {"position": [150, 60]}, "s1 is .* 3.6″ from"),
    ],
)
def test_data_that_cannot_be_turned_to_the_sky_are_refused(tmp_path, headers, keys, message):
    with pytest.raises(InputError, match=message):
        spectra_run(tmp_path, headers, keys)


def test_harmless_defaults_are_noted(tmp_path):
    assert spectra_run(tmp_path, [{}, {}], {}).notes == ()
    assert spectra_run(tmp_path, [{}], {"offset": {"dispersion": 1}}).notes == ()
    (note,) = spectra_run(tmp_path, [{}, {}], {"offset": {"dispersion": 1}}).notes
    assert "takes them all to have the same" in note
    assert example_run("agn").notes == ("mock: with no position_angle, it is simulated at 0°.",)


def test_real_headers(real_data):
    mos = read_sky_header(real_data / "epic" / "a907_0201903501_mos1_clean_evts.fits")
    assert (mos.position_angle_deg, *mos.target) == pytest.approx((299.59766, 149.59229, -11.0597))
    rgs = read_sky_header(real_data / "rgs" / "P0112880201R2S005SRSPEC1003.FTZ")
    assert rgs.position_angle_deg is None
    assert rgs.target == pytest.approx((165.46675, -34.70464))
