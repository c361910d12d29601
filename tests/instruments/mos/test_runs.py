from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table
from mos_files import POINT, problem_of, simulated
from photons import assert_poisson

import rgsbayes
from rgsbayes.analysis import Analysis
from rgsbayes.commands.common.optimum import find_best
from rgsbayes.commands.predict import write_prediction
from rgsbayes.commands.simulate import write_simulation
from rgsbayes.config.run import load_run
from rgsbayes.datasets.terms import Drawn
from rgsbayes.errors import InputError
from rgsbayes.likelihood.problem import Problem

RUNS = Path(__file__).parents[3] / "runs"
STAR = {
    "star": {
        "kind": "power_law",
        "index": {"uniform": [1.5, 2.1], "value": 1.8},
        "norm": {"uniform": [1e-3, 3e-3], "value": 2e-3},
    }
}
FEW_BINS = {"annuli": [0, 0.2, 1, 3], "energy_bin_width": 0.3}
NARROW_RGS = {"orders": [1], "wavelength": [18, 20], "cross_dispersion": [-1, 1]}
RGS = {"kind": "simulated", "exposure": "20 ks", "background": False}


def star_problem(folder, **likelihood):
    data = {"mos": simulated(background=False)}
    return problem_of(folder, data, STAR, selection=FEW_BINS, likelihood=likelihood)


def free_names(problem):
    return [each.name for each in problem.run.parameters.free]


@pytest.mark.parametrize("statistic", ["poisson", "chi2", "cvm"])
def test_every_statistic_recovers_a_point_source(tmp_path, statistic):
    """There are 30,000 counts, which give the index to 0.007 and the norm to 0.7%."""
    fit = Analysis(star_problem(tmp_path, statistic=statistic), {}).fit()
    assert fit["statistic"] == statistic
    assert fit["parameters"]["star.index"]["best"] == pytest.approx(1.8, abs=0.03)
    assert fit["parameters"]["star.norm"]["best"] == pytest.approx(2e-3, rel=0.03)


def test_replayed_photons_agree_with_the_tally(tmp_path):
    truth = np.array([1.8, 2e-3])
    smooth = star_problem(tmp_path).likelihood().expected(truth)["mos"]
    replayed = star_problem(tmp_path, smoothing="replay", photons=1e6).likelihood()
    assert replayed.expected(truth)["mos"][:10] == pytest.approx(smooth[:10], rel=0.05)


@pytest.mark.slow
def test_bootstrap_and_calibrate_serve_the_imager(tmp_path):
    problem = star_problem(tmp_path)
    analysis = Analysis(problem, {})
    errors = analysis.bootstrap(replicates=30, output=tmp_path / "b", progress=False)
    energies = problem.observations["mos"].events.energy_kev
    energies = energies[(energies > 0.5) & (energies < 8)]
    fisher = 1 / (np.log(energies).std() * np.sqrt(len(energies)))
    assert errors["parameters"]["star.index"]["sd"] == pytest.approx(fisher, rel=0.4)
    coverage = analysis.calibrate(replicates=10, output=tmp_path / "c", progress=False)
    assert coverage["parameters"]["star.index"]["coverage_95"] >= 0.7


def test_simulated_events_read_back_as_an_event_list(tmp_path):
    place = {"centre": [0.01, -40], "vignetting": {"axis": [359.95, -40.05]}}
    made = problem_of(tmp_path, {"mos": simulated(**place)})
    (path,) = write_simulation(made, tmp_path)
    read = problem_of(tmp_path, {"mos": {"kind": "imager", "file": str(path)}})
    first, second = (each.data["mos"] for each in (made, read))
    assert second.imager.vignetting.axis_arcmin == pytest.approx(
        first.imager.vignetting.axis_arcmin
    )
    spectra = (each.statistic.observed.reshape(each.bins.shape) for each in (first, second))
    before, after = spectra
    assert after.sum(axis=0) == pytest.approx(before.sum(axis=0), abs=2)
    assert after.sum(axis=1) == pytest.approx(before.sum(axis=1), rel=0.005)


def test_the_cross_normalisation_is_free_unless_it_sets_the_scale(tmp_path):
    quiet = simulated(background=False, exposure=10)
    assert free_names(problem_of(tmp_path, {"a": quiet, "b": quiet})) == ["b.cross_normalisation"]
    changes = {"a.cross_normalisation.value": 1.2, "a.backgrounds.sky.value": 2}
    joint = problem_of(
        tmp_path, {"a": simulated(exposure=10), "rgs": RGS | {"exposure": 10}}, **changes
    )
    assert {"a.cross_normalisation", "a.backgrounds.sky"} < set(free_names(joint))
    values = joint.run.parameters.values()
    assert (values["a.cross_normalisation"], values["a.backgrounds.sky"]) == (1.2, 2)
    assert load_run(joint.run.path, joint.run.resolved).data == joint.run.data


def test_a_joint_prediction_has_the_columns_of_both_instruments(tmp_path):
    data = {"rgs": RGS, "mos": simulated(cross_normalisation=1.5)}
    settings = {"selection": NARROW_RGS | FEW_BINS, "likelihood": {"photons": 1e6}}
    problem = problem_of(tmp_path, data, STAR, **settings)
    table = Table.read(write_prediction(problem, tmp_path))
    is_mos = table["dataset"] == "mos"
    assert np.array_equal(table["wavelength_lo"].mask, is_mos)
    assert np.array_equal(table["energy_lo"].mask, ~is_mos)
    assert (table["energy_lo"].unit, table["radius_hi"].unit) == ("keV", "arcmin")
    for rows in (table[is_mos], table[~is_mos]):
        expected = np.sum(rows["source"] + rows["background"])
        assert abs(rows["observed"].sum() - expected) < 3.5 * np.sqrt(expected)
    analysis = Analysis(problem, {})
    assert len(analysis.simulate(dataset="mos").energy_kev) > len(analysis.simulate(dataset="rgs"))
    with pytest.raises(InputError, match="different instruments"):
        analysis.simulate()


def test_a_profile_along_the_dispersion_has_no_image(tmp_path):
    (tmp_path / "vprof.dat").write_text("-0.1 0\n0 0.5\n0.1 1\n")
    blurred = {
        "star": POINT["star"] | {"shape": {"kind": "vprof", "file": str(tmp_path / "vprof.dat")}}
    }
    with pytest.raises(InputError, match="star has a vprof shape"):
        problem_of(tmp_path, {"mos": simulated()}, blurred)


@pytest.mark.slow
def test_abell_907_has_a_cool_core(real_data):
    analysis = rgsbayes.load(RUNS / "abell907.yaml", workers=1)
    fit = analysis.fit()
    assert fit["status"] == "converged"
    best = {name: each["best"] for name, each in fit["parameters"].items()}
    assert best["icm.temperature.central"] < best["icm.temperature.outer"] - 1
    run = analysis._problem.run
    edges_arcmin, gas = run.source.components[0].in_shells(run.parameters.values(best), 512)
    emission = gas.electrons_cm3**2 * np.sqrt(gas.kt_kev) * np.diff(edges_arcmin**3)
    assert 4 < np.average(gas.kt_kev, weights=emission) < 7


@pytest.mark.slow
def test_an_image_narrows_the_core_radius_of_a_joint_fit():
    """Errors come from the curvature at the best fit. docs/imager.md has whole posteriors."""
    run = load_run(RUNS / "joint.yaml", {"likelihood.photons": 2**23})
    likelihood, best = find_best(Problem(run, 1), "auto", 1)
    names, truths = [each.name for each in run.parameters.free], run.parameters.values()
    mean = likelihood.expected(best.vector)
    steps = np.diag(1e-3 * best.vector)
    shifted = [
        (likelihood.expected(best.vector + s), likelihood.expected(best.vector - s)) for s in steps
    ]
    information = {}
    for name in mean:
        slopes = np.array([(up[name] - down[name]) / 2e-3 for up, down in shifted], float)
        information[name] = slopes / mean[name] @ slopes.T  # of the parameters' logarithms
    joint = np.sqrt(np.diag(np.linalg.inv(information["rgs"] + information["mos"])))
    pulls = (np.array([truths[name] for name in names]) / best.vector - 1) / joint
    assert np.abs(pulls).max() < 3.5
    own = [index for index, name in enumerate(names) if not name.startswith("mos.")]
    alone = np.sqrt(np.diag(np.linalg.inv(information["rgs"][np.ix_(own, own)])))
    core = names.index("icm.density.core_radius")
    assert joint[core] < alone[own.index(core)] / 2


def test_an_imagers_replicate_is_off_only_when_its_errors_are_drawn(tmp_path):
    problem = problem_of(tmp_path, {"mos": simulated()}, STAR, selection=FEW_BINS)
    data, values = problem.data["mos"], problem.run.parameters.values()
    expected = sum(part["mos"] for part in problem.likelihood().nominal(values))
    assert_poisson(data.replicate(problem.run.source, values, 1, None).observed, expected)
    errors = Drawn(problem.unknowns.sizes, problem.unknowns.free, 1)
    wrong = data.replicate(problem.run.source, values, 1, errors).observed
    assert wrong.sum() == pytest.approx(expected.sum(), rel=0.3)
    with pytest.raises(AssertionError):
        assert_poisson(wrong, expected)
