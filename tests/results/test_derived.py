import numpy as np
import pytest
from astropy import constants, units
from astropy.cosmology import WMAP9, Planck18
from example_models import example_run
from scipy import special, stats

from rgsbayes.inference.priors import LogUniform, Uniform
from rgsbayes.results.summary.derived import derive
from rgsbayes.results.summary.limits import upper_limit


def number(derived, name):
    return derived.draws[name][0]


def test_an_isothermal_beta_model():
    run = example_run(
        "cool-core", "icm.temperature={profile: constant, kT: 8}", "icm.extent=300 kpc"
    )
    derived = derive(run.source, [run.parameters.values()])
    table = derived.profiles
    found = {
        name: table["median"][table["quantity"] == name].data for name in set(table["quantity"])
    }
    radius_kpc = table["radius_kpc"][table["quantity"] == "entropy"].data
    electrons = 0.04 * (1 + (radius_kpc / 34) ** 2) ** -0.9
    assert found["electron_density"] == pytest.approx(electrons)
    assert found["entropy"] == pytest.approx(8 / electrons ** (2 / 3))
    assert found["electron_pressure"] == pytest.approx(8 * electrons)
    central = 4 / 3 * np.pi * (radius_kpc * units.kpc) ** 3 * 0.04 / units.cm**3 * constants.m_p
    mass = (
        1.17
        * central.to_value("solMass")
        * special.hyp2f1(1.5, 0.9, 2.5, -((radius_kpc / 34) ** 2))
    )
    assert found["enclosed_gas_mass"] == pytest.approx(mass, rel=1e-3)
    assert number(derived, "icm.gas_mass") == pytest.approx(mass[-1], rel=1e-3)
    # Free-free emission alone: 1.43e-27 √T g n_e Σ Z² n, with g = 1.2 and Σ Z² n = 1.39 n_H.
    # Recombination and lines add a little.
    power = 1.43e-27 * np.sqrt(8 * 1.1605e7) * 1.2 * 1.39 * electrons / 1.2
    gyr = 1.5 * 1.92 * 8 * 1.602e-9 / power / 3.156e16
    assert np.all((0.85 * gyr < found["cooling_time"]) & (found["cooling_time"] < gyr))
    assert number(derived, "icm.O/Fe") == pytest.approx(0.4 / 0.6)


def test_the_flux_of_a_power_law():
    run = example_run("cool-core", "components.icm={kind: power_law, index: 2, norm: 0.01}")
    derived = derive(run.source, [run.parameters.values()], band_kev=(0.4, 2.5))
    expected = 0.01 * np.log(2.5 / 0.4) * 1.602177e-9
    assert number(derived, "icm.unabsorbed_flux") == pytest.approx(expected, rel=1e-4, abs=0)
    assert 0.9 < number(derived, "icm.flux") / expected < 0.99
    assert len(derived.quantities) == 2 and len(derived.profiles) == 0


@pytest.mark.parametrize("cosmology", [Planck18, WMAP9])
def test_luminosity_is_that_of_the_rest_frame(cosmology):
    """At one norm, the flux at z = 0 is the luminosity over 4π (D_A (1 + z))²."""
    plasma = "components.icm={kind: plasma, kT: 2, norm: 0.01, redshift: 0.3}"
    run = example_run("cool-core", plasma, f"cosmology={cosmology.name}")
    far, near = (derive(run.source, [run.parameters.values({"icm.redshift": z})]) for z in (0.3, 0))
    area = 4 * np.pi * cosmology.comoving_distance(0.3).to_value("cm") ** 2
    expected = area * number(near, "icm.unabsorbed_flux")
    assert number(far, "icm.luminosity") == pytest.approx(expected, rel=1e-3)
    assert "icm.luminosity" not in near.draws


def test_bands_are_the_draws_percentiles():
    run = example_run("profiles")
    levels = np.linspace(1, 2, 201)
    draws = (run.parameters.values({"icm.abundances.Fe.central": each}) for each in levels)
    derived = derive(run.source, draws)
    centre = derived.profiles[derived.profiles["quantity"] == "Fe"][0]
    band = [centre[key] for key in ("lower_95", "lower", "median", "upper", "upper_95")]
    assert band == pytest.approx([1.025, 1.16, 1.5, 1.84, 1.975], rel=1e-3)
    assert 0.6 / 1 < number(derived, "icm.O/Fe") < 0.6 / 0.4


def test_upper_limits():
    quantiles = (np.arange(4000) + 0.5) / 4000

    def peaking_at(peak):
        return stats.truncnorm(-peak, np.inf, loc=peak).ppf(quantiles)

    assert upper_limit(peaking_at(0), Uniform(0, 20)) == pytest.approx(1.96, rel=2e-3)
    assert upper_limit(peaking_at(1.5), Uniform(0, 20)) is not None
    assert upper_limit(peaking_at(2.5), Uniform(0, 20)) is None
    assert upper_limit(20 * quantiles, Uniform(0, 20)) is None
    prior = LogUniform(1e-6, 1)
    assert upper_limit(10 ** (3 * quantiles - 6), prior) == pytest.approx(10**-3.15, rel=0.01)
    assert upper_limit(10 ** (peaking_at(9) / 3 - 6), prior) is None
