import numpy as np
import pytest
from astropy import constants, units
from example_models import example
from scipy.stats import qmc

from rgsbayes.errors import InputError
from rgsbayes.source.gas.doppler import broaden
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel

LIGHT_KM_S = 299792.458


@pytest.mark.parametrize("dispersion_km_s", [0.0, 30.0, 300.0, 2000.0])
def test_turbulence_gives_a_line_its_width(grid, dispersion_km_s):
    line = np.zeros((grid.size, 1), np.float32)
    line[1550] = 1
    profile = broaden(line, np.array([dispersion_km_s]), grid)[:, 0].astype(float)
    offset_aa = grid.nodes_aa - 19.0
    sigma_aa = 19.0 * dispersion_km_s / LIGHT_KM_S
    assert (profile.sum(), profile @ offset_aa) == pytest.approx((1, 0), abs=1e-6)
    assert profile @ offset_aa**2 == pytest.approx(sigma_aa**2, rel=1e-3, abs=1e-12)
    assert profile @ offset_aa**4 == pytest.approx(3 * sigma_aa**4, rel=3e-3, abs=1e-12)


def line_variance_km2_s2(symbol, kt_kev, wavelength_aa, velocities):
    """Of one element's lines near a wavelength, from the spectrum and from photons."""
    gas, values = example(
        "cool-core",
        f"components.icm={{kind: plasma, kT: {kt_kev}, norm: 1, velocities: {velocities}, "
        f"abundances: {{default: 0, {symbol}: 1e6}}}}",
    )
    grid = WavelengthGrid(wavelength_aa - 0.08, 0.001, 161)
    spectrum = gas.spectra(values, grid)[:, 0]
    (source,) = SourceModel((gas,)).photon_sources(values, tuple(grid.edges_aa[[0, -1]]))
    drawn = source.draw(1, 0, 400_000).wavelength_aa.astype(float)
    mean = np.average(grid.nodes_aa, weights=spectrum)
    variances = np.average((grid.nodes_aa - mean) ** 2, weights=spectrum), drawn.var()
    return np.array(variances) * (LIGHT_KM_S / wavelength_aa) ** 2


@pytest.mark.parametrize(
    ("symbol", "mass", "kt_kev", "wavelength_aa"), [("O", 16, 1.0, 18.97), ("C", 12, 0.3, 33.735)]
)
def test_thermal_widths_follow_the_ions_mass(symbol, mass, kt_kev, wavelength_aa):
    added = line_variance_km2_s2(symbol, kt_kev, wavelength_aa, "{thermal: true, turbulence: 40}")
    added -= line_variance_km2_s2(symbol, kt_kev, wavelength_aa, "{thermal: false}")
    thermal = (kt_kev * units.keV / (mass * constants.u)).to_value("km2/s2")
    assert added == pytest.approx(thermal + 40**2, rel=0.04)


def line_moments(cluster, values, order):
    """Each cell's flux in O VIII, and its moment of velocity about the line at rest."""
    grid = WavelengthGrid(18.4, 0.01, 200)
    line = np.zeros((grid.size, 1), np.float32)
    line[100] = 1
    site, extent_arcmin = cluster.geometry(values)
    radius, volumes, shares = cluster.shells.two_stages(extent_arcmin)
    where = (values, radius, site.kpc_per_arcmin)
    spectra = cluster.velocities.moved(np.float32(line * volumes.sum(axis=0)), where, shares, grid)
    return spectra.sum(axis=0), ((grid.nodes_aa / 19.4 - 1) * LIGHT_KM_S) ** order @ spectra


def shares_where(cells, condition):
    points = qmc.Sobol(2, seed=1).random(2**14)
    return np.array([condition(*cells.place(cell, points)).mean() for cell in range(cells.count)])


def test_a_uniform_sphere_that_expands():
    """⟨cos²⟩ is 1/3 in all, and 1 along the line of sight through the centre."""
    cluster, values = example("turbulence", "icm.velocities={radial_flow: 900}", "icm.extent=3")
    flux, second = line_moments(cluster, values, 2)
    assert second.sum() / flux.sum() == pytest.approx(900**2 / 3, rel=1e-3)
    # Inside R = a/2 lies V = 1 − (3/4)^(3/2) of the sphere; ∫ cos² dV follows from cos > c(r).
    inner = shares_where(cluster.cells, lambda theta, phi: np.hypot(theta, phi) < 1.5)
    r = (np.arange(4000) + 0.5) / 4000
    least = np.sqrt(np.maximum(1 - (0.5 / r) ** 2, 0))
    expected = 900**2 * (r**2 @ (1 - least**3) / 3) / (r**2 @ (1 - least))
    assert second @ inner / (flux @ inner) == pytest.approx(expected, rel=5e-3)


def test_a_uniform_sphere_that_rotates():
    """The half that lies towards `angle` recedes at half the equator's speed, on average."""
    cluster, values = example("rotation", "icm.velocities.rotation={speed: 800, angle: 30}")
    flux, first = line_moments(cluster, values, 1)
    half = shares_where(cluster.cells, lambda theta, phi: np.sqrt(3) * theta + phi > 0)
    assert first @ half / (flux @ half) == pytest.approx(400, rel=5e-3)


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("icm.velocities.turbulence=-5", "turbulence is -5"),
        ("icm.velocities.radial_flow=0.1 kpc", "cannot be converted"),
        ("icm.velocities.rotation={speed: 1}", "not both"),
        ("icm.scattering=true", "cannot be combined with 'radial_flow'"),
    ],
)
def test_bad_velocities_are_refused(assignment, message):
    with pytest.raises(InputError, match=message):
        example("turbulence", assignment)


@pytest.mark.parametrize("columns", [1, 5, 32])
def test_a_broadened_line_is_a_gaussian_without_ripples(columns):
    grid, spectra = WavelengthGrid(20.0, 0.005, 1000), np.zeros((1000, columns), np.float32)
    spectra[500] = 1
    speeds_km_s = np.linspace(2000, 300, columns)
    sd = 22.5 * speeds_km_s / LIGHT_KM_S / grid.step_aa
    expected = np.exp(-0.5 * ((np.arange(1000)[:, None] - 500) / sd) ** 2) / (
        sd * (2 * np.pi) ** 0.5
    )
    assert np.abs((broaden(spectra, speeds_km_s, grid) - expected) / expected[500]).max() < 0.003
