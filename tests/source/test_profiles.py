import numpy as np
import pytest
from example_models import example, example_run

from rgsbayes.errors import InputError
from rgsbayes.source.grid import WavelengthGrid

KPC = np.array([0.5, 3, 8, 15, 70, 110.0])


def gas_at(cluster, values, radius_kpc=KPC):
    site, _ = cluster.geometry(values)
    return cluster.gas(values, site, radius_kpc / site.kpc_per_arcmin)


def test_vikhlinins_profiles_as_published():
    second = ("icm.density.n0_2=0.1", "icm.density.core_radius_2=4", "icm.density.beta_2=1")
    gas, r = gas_at(*example("vikhlinin", *second, "icm.temperature.a=-0.05")), KPC
    squared = 0.03**2 * (r / 40) ** -0.4 / (1 + r**2 / 40**2) ** (3 * 0.5 - 0.4 / 2)
    squared = squared / (1 + r**3 / 700**3) ** (2.6 / 3) + 0.1**2 / (1 + r**2 / 4**2) ** 3
    assert gas.electrons_cm3**2 == pytest.approx(squared)
    x = (r / 60) ** 1.9
    decline = (r / 900) ** 0.05 / (1 + (r / 900) ** 2) ** (0.9 / 2)
    assert gas.kt_kev == pytest.approx(6.5 * (x + 2 / 6.5) / (x + 1) * decline)


def test_two_betas_nodes_and_an_abundance_peak():
    cluster, values = example("profiles")
    gas = gas_at(cluster, values)
    squared = 0.05**2 * (1 + (KPC / 5) ** 2) ** -2.1 + 0.008**2 * (1 + (KPC / 30) ** 2) ** -1.8
    assert gas.electrons_cm3**2 == pytest.approx(squared)
    between = 0.8 + 0.5 * np.log(8 / 3) / np.log(5)
    assert gas.kt_kev == pytest.approx([0.8, 0.8, between, 1.3, 1.8, 1.8])
    oxygen, silicon, iron = gas.levels[np.take(cluster.abundances.slot_groups, [4, 8, 12])]
    assert iron == pytest.approx(0.4 + 0.9 / (1 + (KPC / 20) ** 2))
    assert silicon == pytest.approx(iron) and oxygen == pytest.approx(0.6)


def test_a_flat_abundance_profile_is_a_uniform_abundance(grid):
    flat, uniform = (
        cluster.spectra(values, grid).sum(axis=1)
        for cluster, values in (
            example("profiles", "icm.abundances.Fe.central=0.4"),
            example("profiles", "icm.abundances.Fe=0.4"),
        )
    )
    assert flat == pytest.approx(uniform, rel=1e-4)


def test_a_cusp_has_its_emission_integral(grid):
    """n = n₁ (r / R)^−1 emits three times what n₁ does throughout R."""
    density = "icm.density={profile: power_law, level: 0.01, radius: 20 arcmin, slope: %g}"
    cusp, flat = (
        cluster.spectra(values, grid).sum()
        for cluster, values in (example("multiphase", density % slope) for slope in (-1, 0))
    )
    assert cusp / flat == pytest.approx(3, rel=1e-5)


def test_a_table_in_other_units_and_order(tmp_path):
    path = tmp_path / "n.txt"
    path.write_text("ne [m-3]  radius [Mpc]\n4e4 0.001\n4e2 0.1\n4e0 10\n")
    gas = gas_at(*example("cool-core", f"icm.density={{profile: table, file: {path}, scale: 2}}"))
    assert gas.electrons_cm3 == pytest.approx(0.08 / np.maximum(KPC, 1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 0.1\n100 0.01\n", r"n\.txt ends at 100 kpc, but .* reaches"),
        ("1 0.1\n900 nan\n", "two or more rows"),
        ("1 0.1\n2000 -0.1\n", r"n\.txt is -.* not negative"),
        ("1 0.1 3\n900 0.1 3\n", "two columns"),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, message):
    (tmp_path / "n.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        example("cool-core", f"icm.density={{profile: table, file: {tmp_path / 'n.txt'}}}")


@pytest.mark.parametrize(
    ("model", "assignment", "message"),
    [
        ("vikhlinin", "icm.temperature.a={uniform: [0, 0.5]}", "APEC.*icm.temperature.a = 0.5"),
        ("vikhlinin", "icm.density.alpha=3", "alpha is 3"),
        ("vikhlinin", "icm.density.n0_2=3", "core_radius_2: the second"),
        ("profiles", "icm.temperature.nodes.middle.radius=2", "middle.radius must be larger"),
        ("profiles", "icm.temperature.nodes.outer.level=30", "outer.level is 30"),
        ("profiles", "icm.abundances.Fe.outer=-1", "outer is -1"),
        ("multiphase", "icm.density.core_radius=null", "slope is -1.3"),
        ("multiphase", "corona.abundances={O: {profile: nodes, nodes: {a: {radius: 1, level: 1}}}}",
         "only a cluster's"),
    ],
)  # fmt: skip
def test_unphysical_profiles_are_refused(model, assignment, message):
    with pytest.raises(InputError, match=message):
        example(model, assignment)


def test_intrinsic_absorption_is_the_same_absorber_redshifted():
    shifted = example_run("vikhlinin", "absorption.nH=0")
    local = example_run("vikhlinin", "absorption={nH: 4e20}")
    seen, rest = WavelengthGrid(8.5, 0.0425, 500), WavelengthGrid(8, 0.04, 500)
    expected = local.source.transmission(local.parameters.values(), rest)
    assert expected.min() < 0.8
    passed = shifted.source.transmission(shifted.parameters.values(), seen)
    assert passed == pytest.approx(expected, rel=1e-5)
