import pickle

import numpy as np
import pytest
from astropy import units
from astropy.cosmology import WMAP9, FlatLambdaCDM, Planck18
from scipy import integrate, special
from scipy.stats import qmc

from rgsbayes.errors import InputError
from rgsbayes.source.atomic.apec import TEMPERATURE_RANGE
from rgsbayes.source.components.plasma import Plasma
from rgsbayes.source.gas.distance import Cosmology, LuminosityDistance
from rgsbayes.source.gas.profiles import BetaDensity, Constant
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Parameter, Radius
from rgsbayes.source.sky.cells import PointCell, ShellCells

ISOTHERMAL = Constant(Parameter("outer"), TEMPERATURE_RANGE)


def kpc_per_arcmin(redshift):
    return Planck18.kpc_proper_per_arcmin(redshift).value


def plasma_spectrum(cluster, values, grid, kt_kev, emission_cm3, distance):
    """A plasma with XSPEC's norm for this ∫ n_e n_H dV, at this angular-diameter distance."""
    norm = 1e-14 * emission_cm3 / (4 * np.pi * (distance.to_value("cm") * (1 + values["z"])) ** 2)
    gas = Plasma(
        "gas",
        Parameter("kT"),
        Parameter("norm"),
        redshift=Parameter("z"),
        abundances=cluster.abundances,
    )
    return gas.spectra(values | {"kT": kt_kev, "norm": norm}, grid)[:, 0]


def beta_emission_cm3(values, extent_kpc):
    x = extent_kpc / values["core"]
    sphere_cm3 = 4 / 3 * np.pi * (extent_kpc * units.kpc).to_value("cm") ** 3
    return (
        values["n0"] ** 2 / 1.2 * sphere_cm3 * special.hyp2f1(1.5, 3 * values["beta"], 2.5, -x * x)
    )


@pytest.mark.parametrize(("beta", "core_kpc"), [(0.6, 34.0), (0.35, 150.0), (1.0, 1.0)])
@pytest.mark.parametrize("largest_extent", [6.0, 9.0])
def test_beta_model_emission_integral(make_cluster, values, grid, beta, core_kpc, largest_extent):
    cluster = make_cluster({"extent": (1.0, largest_extent)}, temperature=ISOTHERMAL)
    values |= {"beta": beta, "core": core_kpc}
    emission = beta_emission_cm3(values, 6 * kpc_per_arcmin(values["z"]))
    distance = Planck18.angular_diameter_distance(values["z"])
    expected = plasma_spectrum(cluster, values, grid, values["outer"], emission, distance)
    assert cluster.spectra(values, grid).sum(axis=1) == pytest.approx(expected, rel=1e-5)


def test_a_given_distance_is_a_luminosity_distance(make_cluster, values, grid):
    values |= {"distance": 200.0, "extent": 300.0}
    distance = LuminosityDistance(Parameter("distance"))
    cluster = make_cluster(temperature=ISOTHERMAL, distance=distance, extent=Radius("extent"))
    angular = 200 * units.Mpc / (1 + values["z"]) ** 2
    emission = beta_emission_cm3(values, 300.0)
    expected = plasma_spectrum(cluster, values, grid, values["outer"], emission, angular)
    assert cluster.spectra(values, grid).sum(axis=1) == pytest.approx(expected, rel=1e-5)


def test_cool_core_is_a_sum_of_thin_isothermal_shells(make_cluster, values, grid):
    cluster = make_cluster()
    edges_kpc = np.append(0, np.geomspace(0.5, 6 * kpc_per_arcmin(values["z"]), 300))
    x = ((edges_kpc[1:] + edges_kpc[:-1]) / 2 / values["radius"]) ** values["slope"]
    kt_kev = values["central"] + (values["outer"] - values["central"]) * x / (1 + x)
    distance = Planck18.angular_diameter_distance(values["z"])
    shells = zip(kt_kev, np.diff(beta_emission_cm3(values, edges_kpc)), strict=True)
    expected = sum(plasma_spectrum(cluster, values, grid, *shell, distance) for shell in shells)
    assert cluster.spectra(values, grid).sum(axis=1) == pytest.approx(expected, rel=1e-3)


def test_beta_model_surface_brightness(make_cluster, values, grid):
    """S ∝ (1 + x²)^(1/2 − 3β), so a fraction 1 − (1 + x²)^(3/2 − 3β) lies within x."""
    values |= {"beta": 1.0, "core": 0.5, "extent": 30.0}
    density = BetaDensity(Parameter("n0"), Radius("core", angular=True), Parameter("beta"))
    cluster = make_cluster(temperature=ISOTHERMAL, density=density)
    radii_arcmin = np.array([0.05, 0.2, 0.5, 1.0, 3.0])
    expected = 1 - (1 + (radii_arcmin / 0.5) ** 2) ** -1.5

    def enclosed(theta, phi):
        return (np.hypot(theta, phi)[:, None] < radii_arcmin).mean(axis=0)

    flux = cluster.spectra(values, grid).sum(axis=0)
    points = qmc.Sobol(2, seed=1).random(2**18)
    cells = [enclosed(*cluster.cells.place(cell, points)) for cell in range(cluster.cells.count)]
    assert flux @ cells / flux.sum() == pytest.approx(expected, abs=5e-4)

    (source,) = SourceModel((cluster,)).photon_sources(values, (7, 28))
    photons = source.draw(1, 0, 1_000_000)
    noise = np.sqrt(expected * (1 - expected) / 1e6)
    assert np.all(np.abs(enclosed(photons.theta_arcmin, photons.phi_arcmin) - expected) < 4 * noise)


@pytest.mark.parametrize("name", ["z", "n0", "core", "beta", "central", "outer", "radius", "Fe"])
def test_spectra_are_smooth(make_cluster, values, name):
    """Over a posterior's width, the χ² of 10⁵ counts follows a low-order polynomial."""
    cluster = make_cluster({"z": (0.05, 0.063)})
    grid = WavelengthGrid(7.0, 0.01, 2100)
    blur = np.exp(-0.5 * (np.arange(-12, 13) / 3) ** 2)

    def counts(value):
        spectrum = cluster.spectra(values | {name: value}, grid).sum(axis=1, dtype=float)
        return np.convolve(spectrum, blur)

    truth = counts(values[name])
    steps = np.linspace(-1, 1, 41)
    trials = values[name] * (1 + steps * {"z": 0.003, "beta": 0.003}.get(name, 0.02))
    chi2 = [((counts(value) - truth) ** 2 / truth).sum() * 1e5 / truth.sum() for value in trials]
    assert max(chi2) > 0.1
    assert np.abs(chi2 - np.polynomial.Polynomial.fit(steps, chi2, 4)(steps)).max() < 0.02


def test_shells_fit_a_profile_that_ends_inside_them():
    cells = ShellCells(reach_arcmin=6.7)
    radius, _, volumes = cells.quadrature(6.0)
    flux = (1 + radius**2) ** -1.2 @ volumes
    points = qmc.Sobol(2, seed=1).random(2**14)
    strip = [np.mean(np.abs(cells.place(cell, points)[1]) < 2) for cell in range(cells.count)]

    def in_strip(r):
        return 4 * np.pi * r**2 * (1 + r**2) ** -1.2 * min(1, 2 / r)

    assert flux @ strip == pytest.approx(integrate.quad(in_strip, 0, 6, points=[2])[0], rel=1e-3)


def test_cells_reach_the_largest_angle_that_the_priors_allow(make_cluster, values, grid):
    cluster = make_cluster({"z": (0.05, 0.063), "extent": (200, 400)}, extent=Radius("extent"))
    assert cluster.cells.reach_arcmin == pytest.approx(400 / kpc_per_arcmin(0.05), rel=1e-6)
    spectra = cluster.spectra(values | {"z": 0.05, "extent": 400}, grid)
    assert spectra.shape == (grid.size, cluster.cells.count)
    with pytest.raises(InputError, match=r"^extent is .* beyond"):
        cluster.spectra(values | {"z": 0.05, "extent": 401}, grid)


def test_equal_keys_mean_equal_cells():
    assert ShellCells(6.0).key == ShellCells(6.0).key
    assert len({ShellCells(6.0).key, ShellCells(6.001).key, PointCell().key}) == 3


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"z": (0.0, 0.1)}, "prior of z reaches 0.*above 0"),
        ({"central": (0.01, 2.0)}, "prior of central reaches 0.01.*APEC"),
        ({"outer": (30.0, 30.0)}, "outer is 30.*APEC"),
        ({"core": (0.0, 50.0)}, "core.*positive"),
        ({"Fe": (-1.0, 1.0)}, "Fe.*not negative"),
        ({"extent": (1.0, np.inf)}, "extent needs an upper bound"),
        ({"extent": (1.0, 1e4)}, "extent can reach"),
    ],
)
def test_bad_bounds_are_refused(make_cluster, bounds, message):
    with pytest.raises(InputError, match=message):
        make_cluster(bounds)


@pytest.mark.parametrize(
    ("given", "model"), [("Planck18", Planck18), ("WMAP9", WMAP9), (FlatLambdaCDM(70, 0.3),) * 2]
)
def test_distances_are_astropys(given, model):
    redshifts = [1e-4, 0.0099, 0.0564, 0.7, 4.0]
    cosmology = Cosmology(given)
    ours = [cosmology.angular_diameter_mpc({}, redshift) for redshift in redshifts]
    assert ours == pytest.approx(model.angular_diameter_distance(redshifts).value, rel=1e-7)


def test_unknown_cosmology_is_refused():
    with pytest.raises(InputError, match=r"'Planck19'.*Planck18"):
        Cosmology("Planck19")


def test_a_cluster_pickles_without_its_tables(make_cluster, values, grid):
    cluster = make_cluster()
    spectra = cluster.spectra(values, grid)
    assert spectra.dtype == np.float32
    assert spectra.flags.c_contiguous
    stored = pickle.dumps(cluster)
    assert len(stored) < 200_000
    np.testing.assert_array_equal(pickle.loads(stored).spectra(values, grid), spectra)
