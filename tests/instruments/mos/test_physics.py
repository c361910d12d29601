import numpy as np
import pytest
from astropy.io import fits
from mos_files import (
    CLUSTER,
    POINT,
    observed,
    problem_of,
    simulated,
    write_arf,
    write_map,
    write_rmf,
)
from scipy.stats import chi2

from rgsbayes.forward.emission import Emission
from rgsbayes.instruments.mos.tables.optics import KingPsf
from rgsbayes.instruments.mos.tables.sky_map import SkyMap


def source_counts(problem):
    emission = Emission(problem.run.source, problem.run.parameters.values())
    return problem.likelihood().models["mos"].source(emission)


def assert_poisson_about(counts, expected):
    used = expected > 10
    assert used.mean() > 0.5
    misfit = np.sum((counts - expected)[used] ** 2 / expected[used])
    assert chi2.sf(misfit, used.sum()) > 1e-3
    assert abs(counts.sum() - expected.sum()) < 3.5 * np.sqrt(expected.sum())


def direct_fold(arf, rmf, index, norm):
    """Counts a second in each channel, and the channels' middles, from the files alone."""
    area, matrix, bounds = fits.getdata(arf, 1), fits.getdata(rmf, 1), fits.getdata(rmf, "EBOUNDS")
    lower, upper = (
        np.clip(area[key].astype(float), 0.01, None) for key in ("ENERG_LO", "ENERG_HI")
    )
    photons = norm * (upper ** (1 - index) - lower ** (1 - index)) / (1 - index) * area["SPECRESP"]
    counts = np.zeros(len(bounds))
    for rate, row in zip(photons, matrix, strict=True):
        groups = zip(np.ravel(row["F_CHAN"]), np.ravel(row["N_CHAN"]), strict=True)
        channels = [
            first + k for first, count in list(groups)[: row["N_GRP"]] for k in range(count)
        ]
        counts[np.array(channels, int) - bounds["CHANNEL"][0]] += (
            rate * row["MATRIX"][: len(channels)]
        )
    return counts, (bounds["E_MIN"] + bounds["E_MAX"]) / 2


@pytest.mark.slow
@pytest.mark.parametrize("files", ["made", "real"])
def test_a_point_source_reproduces_a_direct_fold_within_one_per_cent(tmp_path, request, files):
    if files == "real":
        folder = request.getfixturevalue("real_data") / "epic"
        arf, rmf = str(folder / "generic_mos1.arf"), str(folder / "generic_mos1.rmf")
    else:
        arf, rmf = write_arf(tmp_path / "arf"), write_rmf(tmp_path / "rmf")
    star = {"star": POINT["star"] | {"index": 0.5, "norm": 0.03}}
    data = {"mos": simulated(arf=arf, rmf=rmf, background=False, exposure=1e5)}
    selection = {"annuli": [0, 6], "energy": [0.5, 7], "energy_bin_width": 0.7}
    problem = problem_of(tmp_path, data, star, selection=selection)
    rows, (rates, middles) = problem.data["mos"].rows, direct_fold(arf, rmf, 0.5, 0.03)
    inside = (middles > rows["energy_lo"][:, None]) & (middles < rows["energy_hi"][:, None])
    direct = 1e5 * inside @ rates
    assert direct.min() > (3 / 0.01) ** 2  # so that 1% is three times the noise
    assert problem.data["mos"].statistic.observed == pytest.approx(direct, rel=0.01)
    assert source_counts(problem) == pytest.approx(direct, rel=0.005)


def test_the_psf_encloses_what_sas_tabulates_for_mos1():
    """The table is in the documentation of the task eupper."""
    radii = KingPsf().radius_arcmin(1.5, np.linspace(0, 1, 10_000))
    enclosed = [np.mean(60 * radii < arcsec) for arcsec in (15, 30, 45, 60)]
    assert enclosed == pytest.approx([0.68, 0.83, 0.89, 0.92], abs=0.01)


def test_a_point_source_has_the_king_profile_of_its_energy(tmp_path):
    line = {"line": {"kind": "line", "wavelength": 12.398 / 6, "flux": 0.01}}
    edges = np.array([0, 0.05, 0.2, 1, 6])
    data = {"mos": simulated(background=False)}
    problem = problem_of(tmp_path, data, line, selection={"annuli": edges})
    counts = source_counts(problem).reshape(4, -1).sum(axis=1)
    radius = np.linspace(0, 300, 300_001)
    light = radius * (1 + (radius / (5.07 - 0.236 * 6)) ** 2) ** -(1.472 - 0.06)
    wanted = np.histogram(radius / 60, edges, weights=light)[0]
    assert counts / counts.sum() == pytest.approx(wanted / wanted.sum(), rel=2e-3)


@pytest.mark.parametrize("energy_kev", [0.653, 6.31])
def test_the_fold_keeps_the_shape_of_a_line(tmp_path, energy_kev):
    line = {"line": {"kind": "line", "wavelength": 12.398 / energy_kev, "flux": 0.1}}
    near = [energy_kev - 0.08, energy_kev + 0.08]
    selection = {"annuli": [0, 6], "energy": near, "energy_bin_width": 0.001}
    problem = problem_of(tmp_path, {"mos": simulated(background=False)}, line, selection=selection)
    assert_poisson_about(problem.data["mos"].statistic.observed, source_counts(problem))


def test_the_fold_agrees_with_photons_through_gaps_masks_and_background(tmp_path):
    (tmp_path / "mask.reg").write_text('fk5\ncircle(150.07,60.03,40")\n')
    gaps = write_map(tmp_path / "map", lambda east, north: 1e4 * (np.abs(east - north - 1) > 0.25))
    levels = {"sky": 30, "particles": 10, "lines": 20}
    data = observed(
        tmp_path,
        exposure_map=gaps,
        centre=[150.1, 60.03],
        cross_normalisation=8,
        velocity_offset=3000,
        backgrounds=levels,
        selection={"mask": str(tmp_path / "mask.reg"), "energy_exclude": [2, 2.3]},
    )
    problem = problem_of(tmp_path, {"mos": data}, CLUSTER)
    data, values = problem.data["mos"], problem.run.parameters.values()
    counts = data.histogram(problem.simulate(values, 1)["mos"])
    assert counts.sum() > 2e5
    assert_poisson_about(counts, problem.likelihood().expected(np.array([]))["mos"])


@pytest.mark.parametrize("part", ["sky", "particles", "lines"])
def test_only_the_sky_background_is_vignetted(tmp_path, part):
    levels = {"sky": 0, "particles": 0, "lines": 0, part: 30}
    dark = {"star": POINT["star"] | {"norm": 0}}
    selection = {"annuli": [0, 2, 10, 11], "energy": [0.5, 2]}
    problem = problem_of(
        tmp_path, {"mos": simulated(backgrounds=levels)}, dark, selection=selection
    )
    counts = problem.data["mos"].statistic.observed.reshape(3, -1).sum(axis=1)
    expected = problem.likelihood().expected(np.array([]))["mos"].reshape(3, -1).sum(axis=1)
    assert_poisson_about(counts, expected)
    ratio = (expected[2] / 21) / (expected[0] / 4)
    assert ratio == pytest.approx(0.504 if part == "sky" else 1, rel=0.01)


def test_a_vignetted_map_is_not_vignetted_again(tmp_path):
    """The map falls to 0.6 at the source, where the model's own vignetting would be 0.69."""
    line = {"line": {"kind": "line", "wavelength": 10, "flux": 0.01}}

    def counts(seconds, command, centre):
        path = write_map(tmp_path / "map", seconds, XPROC0=command)
        data = {"mos": observed(tmp_path, exposure_map=path, centre=centre)}
        return source_counts(problem_of(tmp_path, data, line, selection={"annuli": [0, 0.5]})).sum()

    def falling(east, north):
        return 1e4 * 0.6 ** ((east**2 + north**2) / 49)

    on_axis = counts(lambda east, north: 1e4, "eexpmap withvignetting=no", [150, 60])
    off_axis = [150, 60 + 7 / 60]
    once = counts(falling, "eexpmap withvignetting=yes pimin=500 pimax=2000", off_axis)
    assert once / on_axis == pytest.approx(0.6, rel=0.005)
    modelled = counts(lambda east, north: 1e4, "eexpmap withvignetting=no", off_axis)
    assert modelled / on_axis == pytest.approx(1 / (1 + (7 / 10.4) ** 2), rel=0.005)


def test_theta_points_south_and_phi_east(tmp_path):
    imager = problem_of(tmp_path, {"mos": simulated(exposure=1)}).data["mos"].imager
    landing = imager.trace(1.0, np.array([2.0]), np.array([3.0]), np.zeros((2, 1)))
    assert (landing.east_arcmin, landing.north_arcmin) == (3, -2)


def test_a_photons_fate_does_not_depend_on_its_batch(tmp_path):
    problem = problem_of(tmp_path, {"mos": simulated(exposure=1)})
    simulator = problem.data["mos"].simulator(problem.run.parameters.values())
    photons, key = np.full((4, 100), 8, np.float32) * [[1], [0], [0], [0]], np.uint64(5)
    whole, later = simulator.detect(key, 0, *photons), simulator.detect(key, 37, *photons[:, 37:])
    assert len(later) > 40
    assert np.array_equal(whole.energy_kev[-len(later) :], later.energy_kev)


def test_a_map_is_zero_beyond_its_edges():
    square = SkyMap.about(np.array([[1.0, 2], [3, 4]]), (0, 0), 1)
    east, north = np.array([[0.5, -0.5, 0.5, 1.5, 0.5], [-0.5, -0.5, 0.5, 0.5, -1.2]])
    assert square.at(east, north).tolist() == [1, 2, 3, 0, 0]
