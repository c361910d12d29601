import math

import pytest
from scipy import stats

from rgsbayes.config.run import load_run
from rgsbayes.errors import InputError
from rgsbayes.inference.priors import LogUniform, Uniform


def free(run):
    return {parameter.name: parameter for parameter in run.parameters.free}


def test_free_parameters_keep_the_files_order_and_come_before_the_backgrounds(load):
    run = load(
        text="""
        data: {mock: {kind: simulated, exposure: 1}}
        model:
          components:
            b: {kind: line, flux: {uniform: [0, 1]}, wavelength: {uniform: [1.8 nm, 20 AA]}}
            a: {kind: power_law, index: 2, norm: {log_uniform: [1, 100]}}
          absorption: {nH: {uniform: [0, 1e21], value: 1e20}}
        """
    )
    assert list(free(run)) == [
        *("b.flux", "b.wavelength", "a.norm", "absorption.nH"),
        *("mock.background_scale.RGS1", "mock.background_scale.RGS2"),
    ]
    assert free(run)["b.wavelength"].prior == Uniform(1.8, 2.0)
    assert free(run)["b.wavelength"].unit == "nm"
    assert free(run)["mock.background_scale.RGS2"].prior == LogUniform(0.1, 10)
    assert run.parameters.without_value == ("b.flux", "b.wavelength", "a.norm")
    assert run.parameters.values()["a.norm"] == pytest.approx(10)


def test_ties_are_followed_through_groups_and_chains(load):
    parameters = load().parameters
    values = parameters.values({"hot.abundances.Fe": 1.5, "hot.abundances.O": 0.1})
    assert values["cool.abundances.default"] == values["cool.abundances.Fe"] == 1.5
    assert values["cool.abundances.O"] == 0.1
    assert values["cool.redshift"] == 0.01
    assert parameters.values()["cool.abundances.default"] == 0.7
    given = dict(zip((each.name for each in parameters.free), [3, 0.005, 2, 4, 5], strict=True))
    assert parameters.from_vector(list(given.values())) == parameters.values(given)


def test_a_tied_group_can_set_some_keys_itself(load):
    run = load("cool.abundances.FE={uniform: [0, 1], value: 0.2}", "hot.abundances.solar=aspl")
    values = run.parameters.values()
    assert (values["cool.abundances.Fe"], values["cool.abundances.default"]) == (0.2, 0.7)
    assert run.source.components[1].abundances.solar == "aspl"


def test_a_whole_component_can_be_tied_with_its_defaults(load):
    run = load("model.components.third={same_as: cool, kT: 0.3}", "third.abundances.O=2")
    values = run.parameters.values({"hot.abundances.Fe": 1.5, "cool.norm": 5})
    assert values["third.kT"] == 0.3
    assert values["third.norm"] == 5
    assert (values["third.abundances.Fe"], values["third.abundances.O"]) == (1.5, 2)
    assert len(run.parameters.free) == len(load().parameters.free)
    run = load("hot.abundances={O: 1}")
    assert run.parameters.values({"hot.abundances.default": 3})["cool.abundances.default"] == 3


def test_a_group_may_lead_back_into_its_follower(load):
    run = load("hot.abundances.default={same_as: cool.abundances.O}")
    assert run.parameters.values()["cool.abundances.default"] == 0.4


def test_a_tie_carries_the_quantity_across_units(demo):
    run = demo(
        "icm.temperature.outer=2500 eV",
        "icm.temperature.central={same_as: icm.temperature.outer}",
        "icm.density.core_radius={uniform: [6 arcsec, 1 arcmin], value: 30}",
        "icm.temperature.radius={same_as: icm.density.core_radius}",
    )
    values, temperature = run.parameters.values(), run.source.components[0].temperature
    assert temperature.central(values) == pytest.approx(2.5)
    assert temperature.radius.arcmin(values, kpc_per_arcmin=65) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("assignment", "name", "lower", "upper"),
    [
        ("icm.abundances.O={normal: [0.2, 0.3]}", "icm.abundances.O", 0, math.inf),
        ("icm.temperature.outer={normal: [1000 eV, 9 keV]}", "icm.temperature.outer", 68.5, 17190),
        ("icm.density.core_radius={normal: [10, 20]}", "icm.density.core_radius", 0, math.inf),
        ("icm.redshift={normal: [0.01, 0.01]}", "icm.redshift", 0, math.inf),
    ],
)
def test_a_normal_prior_is_cut_to_the_physical_range(demo, assignment, name, lower, upper):
    run = demo(assignment)
    prior = free(run)[name].prior
    scores = ((limit - prior.mean) / prior.sd for limit in (lower, upper))
    reference = stats.truncnorm(*scores, prior.mean, prior.sd)
    assert run.parameters.values()[name] == pytest.approx(reference.median(), rel=1e-5)
    assert all(map(math.isfinite, prior.bounds))


def test_a_value_outside_its_prior_is_allowed_with_a_note(demo):
    assert demo().notes == ()
    (note,) = demo("icm.temperature.central.value=4").notes
    assert "icm.temperature.central, 4, lies outside its prior (0.4 to 3)" in note


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("hot.redshift={same_as: cool.redshift}", "hot.redshift → cool.redshift → hot.redshift"),
        ("hot.abundances={same_as: cool.abundances}", "the ties form a circle"),
        ("hot.kT={same_as: hot.kT}", "the ties form a circle"),
        ("hot.shape={same_as: hot}", "unknown"),
        ("cool.kT={same_as: hot.kt}", "not a parameter. Did you mean 'hot.kT'"),
        ("cool.kT={same_as: hot.norm}", "cannot be tied to hot.norm: .* converted to keV"),
        ("cool.kT={same_as: hot.abundances}", "cool.kT.*is a single parameter"),
        ("cool.abundances={same_as: hot.abundance}", "must name a group"),
        ("cool.redshift={same_as: hot.abundances.O, value: 1}", "cannot have a value"),
        ("cool.kT=[1, 2]", "For a prior, write {uniform"),
        ("cool.kT={}", "needs a number"),
        ("cool.kT={uniform: [1, 2], normal: [1, 2]}", "two priors"),
        ("cool.kT={unifrom: [1, 2]}", "Did you mean 'uniform'"),
        ("cool.kT={uniform: [2, 1]}", "lower limit, 2, must be below"),
        ("cool.kT={uniform: [1, 2, 3]}", r"expected \[low, high\]"),
        ("cool.norm={log_uniform: [0, 1]}", "needs positive limits"),
        ("cool.kT={normal: [1, 0]}", "positive, finite standard deviation"),
        ("cool.kT={normal: [100, 1]}", "lies outside the allowed range"),
        ("cool.kT={uniform: [1, 50]}", "the prior of cool.kT reaches 50.*APEC"),
        ("hot.kT.value=50", "hot.kT is 50.*APEC"),
        ("hot.kT.value=5 kpc", "cannot be converted to keV"),
        ("cool.norm=-1", "cool.norm is -1.*not negative"),
        ("mock.background_scale=-1", "not negative"),
        ("absorption.nH=0.011", "not XSPEC's 1e22 cm-2: did you mean 1.1e.20"),
    ],
)
def test_refusals(load, assignment, message):
    with pytest.raises(InputError, match=message):
        load(assignment)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"hot.KT": 1}, "Did you mean 'hot.kT'"),
        ({"cool.redshift": 0}, "tied to hot.redshift"),
        ({"hot.kT": math.nan}, "expected a finite number in keV"),
        ({"hot.kT": "2"}, "expected a finite number in keV"),
    ],
)
def test_bad_values(load, given, message):
    with pytest.raises(InputError, match=message):
        load().parameters.values(given)


def test_the_number_of_free_parameters_is_limited(load):
    line = "{kind: line, wavelength: 15, flux: {uniform: [0, 1]}}"
    with pytest.raises(InputError, match="205 free parameters; the limit is 200"):
        load(*(f"model.components.line{n}={line}" for n in range(200)))


def test_a_tie_may_name_an_element_in_any_case(load):
    run = load(replace=("hot.abundances.Fe", "hot.abundances.FE"))
    assert run.parameters.values()["hot.abundances.default"] == 0.7


def test_free_form_gas_has_a_limit_of_its_own():
    gas = {"kind": "free_form", "redshift": 0.01, "extent": "3 arcmin"}
    gas |= {"places": 40, "temperatures": 40}
    data = {"mock": {"kind": "simulated", "exposure": 1}}
    with pytest.raises(InputError, match=r"32\d\d free parameters and emission measures"):
        load_run({"model": {"components": {"one": gas, "two": gas}}, "data": data})
