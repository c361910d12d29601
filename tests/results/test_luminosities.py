"""Fluxes and luminosities behind absorbers and within zones."""

import numpy as np
import pytest
from scipy.integrate import quad

from models import CLUSTER, FLOW, PLASMA, run_of
from rgsbayes.results.summary.derived import numbers_of


def test_absorbed_luminosities_and_totals(tmp_path):
    hidden = PLASMA | {"absorption": {"nH": 1e25, "covering": 0.25}}
    run = run_of(tmp_path, {"a": hidden, "b": PLASMA}, absorption={"nH": 1e21})
    found = numbers_of(run.source, run.parameters.values())
    assert found["a.absorbed_luminosity"] == pytest.approx(0.75 * found["b.luminosity"], rel=1e-4)
    assert found["total.flux"] == pytest.approx(1.75 * found["b.flux"], rel=1e-4, abs=0)
    assert found["total.absorbed_luminosity"] == pytest.approx(1.75 * found["a.luminosity"], 1e-4)
    assert "b.absorbed_power" not in found

    # Behind a thick screen all of a cooling flow's 5/2 kT is absorbed, but for its ultraviolet.
    cooling = FLOW | {"highest": 3, "lowest": 1}
    flow = {"kind": "cooling_flow", "redshift": 0.02, "cooling": cooling}
    run = run_of(tmp_path, {"a": flow | {"absorption": {"nH": 1e26}}})
    enthalpy = 2.5 * 60 * 6.301e25 / (0.61 * 1.6726e-24) * 2 * 1.6022e-9
    absorbed = numbers_of(run.source, run.parameters.values())["a.absorbed_power"]
    assert 0.85 * enthalpy < absorbed < 0.97 * enthalpy


def test_a_cluster_s_light_in_a_sphere_and_in_strips(tmp_path):
    run = run_of(tmp_path, {"a": CLUSTER | {"within": "1 arcmin"}})
    values = run.parameters.values()
    found = numbers_of(run.source, values, [(-0.4, 0.4), (0.4, 2.0)])

    def inside(radius, power):
        return quad(lambda r: r**2 * (1 + (r / 0.5) ** 2) ** (-0.9 * power), 0, radius)[0]

    for name, power in (("flux", 2), ("luminosity", 2), ("gas_mass", 1)):
        share = found[f"a.{name}_within"] / found[f"a.{name}"]
        assert share == pytest.approx(inside(1, power) / inside(3, power), rel=2e-3)
    across = run.source.photon_sources(values, (5, 38))[0].draw(np.uint64(1), 0, 400_000)[2]
    for lower, upper in ((-0.4, 0.4), (0.4, 2)):
        share = found[f"a.flux_in_strip[{lower},{upper}]"] / found["a.flux"]
        assert share == pytest.approx(np.mean((across > lower) & (across < upper)), abs=0.003)
