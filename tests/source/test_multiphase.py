from functools import cache

import numpy as np
import pytest
from astropy import constants, units
from astropy.cosmology import Planck18
from example_models import example, example_run

from rgsbayes.errors import InputError
from rgsbayes.source.gas import cooling
from rgsbayes.source.grid import WavelengthGrid

WHOLE_TABLE = WavelengthGrid(0.8, 0.02, 6500)  # at a redshift of 0.0625


def corona(grid, *assignments):
    run = example_run("multiphase", *assignments)
    gas, values = run.source.components[1], run.parameters.values()
    return lambda kt_kev: gas.spectra(values | {"corona.kT": kt_kev}, grid)[:, 0].astype(float)


@pytest.mark.parametrize(
    ("written", "ends", "per_log"),
    [
        ("{kind: log_normal, width: 0.2}", (-0.6, 0.6), lambda x: np.exp(-0.5 * (x / 0.2) ** 2)),
        ("{kind: power_law, slope: 2, lowest_ratio: 0.1}", (-1, 0), lambda x: 10 ** (3 * x)),
        ("{kind: power_law, slope: -1, lowest_ratio: 0.1}", (-1, 0), np.ones_like),
    ],
)
def test_a_distribution_is_a_sum_of_plasmas(grid, written, ends, per_log):
    edges = np.linspace(*ends, 401)
    log_ratio = (edges[1:] + edges[:-1]) / 2
    single = corona(grid, "corona.distribution=null")
    spectra = [single(1.2 * 10**x) for x in log_ratio]
    expected = np.average(spectra, axis=0, weights=per_log(log_ratio))
    assert corona(grid, f"corona.distribution={written}")(1.2) == pytest.approx(expected, rel=1e-3)


def luminosity(component, values):
    photons = component.spectra(values, WHOLE_TABLE).sum(axis=1, dtype=float)
    energy = constants.h * constants.c / (WHOLE_TABLE.nodes_aa * units.AA)
    flux = photons @ energy / units.cm**2 / units.s
    return (4 * np.pi * Planck18.luminosity_distance(0.0625) ** 2 * flux).to_value("erg/s")


def enthalpy_flow(rate, drop_kev):
    flow = 2.5 * rate * units.solMass / units.yr * drop_kev * units.keV / (0.61 * constants.m_p)
    return flow.to_value("erg/s")


ALONE = "components.icm={kind: cooling_flow, redshift: 0.0625, cooling: {highest: 4, %s}}"
BINS = "kind: bins, rate_1: 100, rate_2: 40, rate_3: 0, rate_4: 10"
IRON = "icm.abundances.Fe={profile: transition, central: 2, outer: 0.2, radius: 20, slope: 2}"


@pytest.mark.parametrize(
    ("assignments", "rate_times_drop"),
    [
        ((), 100 * 3.4),
        ((IRON,), 100 * 3.4),
        (("icm.cooling.highest=2",), 100 * 1.4),
        ((f"icm.cooling={{{BINS}, radius: 30}}",), 100 * 2 + 40 * 1 + 10 * 0.25),
        ((ALONE % "kind: isobaric, rate: 100, lowest: 0.1",), 100 * 3.9),
        ((ALONE % BINS,), 100 * 2 + 40 * 1 + 10 * 0.25),
    ],
)
def test_cooling_gas_radiates_its_enthalpy(assignments, rate_times_drop, monkeypatch):
    """If it had no light outside the table's band. test_cooling_flow.py checks that light."""
    monkeypatch.setattr(cooling, "_unseen_kev", lambda _: 0)
    monkeypatch.setattr(cooling, "_power_by_slot", cache(cooling._power_by_slot.__wrapped__))
    component, values = example("cooling-flow", *assignments)
    no_flow = values | {name: 0 for name in values if ".rate" in name}
    added = luminosity(component, values) - luminosity(component, no_flow)
    assert added == pytest.approx(enthalpy_flow(1, rate_times_drop), rel=3e-3)


def test_equal_rates_in_bins_are_an_isobaric_flow(grid):
    bins = "kind: bins, rate_1: 7, rate_2: 7, rate_3: 7"
    first, second = (
        component.spectra(values, grid)
        for component, values in (
            example("cooling-flow", ALONE % each)
            for each in (bins, "kind: isobaric, rate: 7, lowest: 0.5")
        )
    )
    assert first == pytest.approx(second, rel=1e-5)


@pytest.mark.parametrize(
    ("model", "assignment", "message"),
    [
        (
            "multiphase",
            "icm.distribution.width={uniform: [0.1, 0.3]}",
            "width there is gas at 23.8",
        ),
        ("multiphase", "corona.distribution.lowest_ratio=0.01", "ratio there is gas at 0.012 keV"),
        ("cooling-bins", "icm.cooling.highest=1", "highest.* there is gas at 0.0625 keV"),
        ("cooling-bins", "icm.cooling.rate_2=null", "rate_2: a cooler bin"),
        ("cooling-flow", "icm.cooling.radius=null", "radius: this key is required"),
        ("cooling-flow", "icm.cooling.rate=-1", "rate is -1"),
        ("cooling-flow", ALONE % "kind: isobaric, rate: 1, lowest: 5", "lowest is not below"),
        ("cooling-flow", ALONE % f"{BINS}, radius: 3", "only a cluster has one"),
    ],
)
def test_unphysical_phases_are_refused(model, assignment, message):
    with pytest.raises(InputError, match=message):
        example(model, assignment)
