import numpy as np
import pytest
from astropy import units as u

from rgsbayes.config.run import load_run
from rgsbayes.errors import InputError
from rgsbayes.inference.priors import LogUniform, Uniform


def priors(run):
    return {parameter.name: parameter.prior for parameter in run.parameters.free}


@pytest.mark.parametrize("name", ["icm.density.beta", "model.components.icm.density.beta"])
def test_a_number_fixes_a_parameter_of_a_model_in_its_own_file(demo, name):
    run = demo(f"{name}=0.7")
    assert list(priors(run)) == [each for each in priors(demo()) if each != "icm.density.beta"]
    assert run.parameters.values()["icm.density.beta"] == 0.7


def test_value_changes_only_the_truth(demo):
    run = demo("icm.temperature.central.value=900 eV", "icm.temperature.slope.value=3")
    assert list(priors(run).items()) == list(priors(demo()).items())
    changed = {"icm.temperature.central": 0.9, "icm.temperature.slope": 3}
    assert run.parameters.values() == demo().parameters.values(changed)


def test_bare_numbers_keep_the_unit_that_the_parameter_has(demo):
    assert demo("icm.extent=4").source.components[0].cells.reach_arcmin == 4
    (extent,) = [
        each for each in demo("icm.extent={uniform: [3, 5]}").parameters.free if "ext" in each.name
    ]
    assert (extent.prior, extent.unit) == (Uniform(3, 5), "arcmin")
    assert demo("icm.extent=300 kpc").parameters.units["icm.extent"] == "kpc"


@pytest.mark.parametrize("name", ["mock.wavelength_offset", "systematics.RGS1.wavelength_offset"])
def test_so_do_those_for_the_data_and_the_systematics(load, name):
    keys = "10 ks, wavelength_offset: 2 mÅ}\nsystematics: {RGS1: {wavelength_offset: 2 mÅ}}"
    run = load(f"{name}={{normal: [0, 5]}}", "data.mock.exposure=7", replace=("10 ks}", keys))
    assert (priors(run)[name].sd, run.parameters.units[name]) == (5, "mAngstrom")
    assert run.data["mock"].exposure_s == 7, "a setting has its default unit"


def test_so_do_those_for_a_parameter_that_is_tied(load):
    text = """
    model:
      components:
        a: {kind: line, wavelength: 1.9 nm, flux: 1, shape: {kind: gaussian, sigma: 10 arcsec}}
        b: {kind: line, wavelength: {same_as: a.wavelength}, flux: 1, shape: {same_as: a.shape}}
        c: {same_as: b}
    data: {mock: {kind: simulated, exposure: 1}}
    """
    for name, unit in (("wavelength", "nm"), ("shape.sigma", "arcsec")):
        for owner in "bc":
            parameters = load(f"{owner}.{name}=2", text=text).parameters
            assert parameters.amounts()[f"{owner}.{name}"] == f"2.0 {unit}"


def test_paths_into_the_run_file(demo):
    run = demo(
        "data.mock.seed=7",
        "data.mock.background=false",
        "selection.wavelength.1=25",
        "selection.orders=[2]",
        "likelihood.photons=1e6",
        "icm.abundances.fe=0.3",
        "absorption=null",
    )
    mock = run.data["mock"]
    assert (mock.seed, mock.background, mock.background_parameters) == (7, False, {})
    assert (mock.selection.wavelength_aa, mock.selection.orders) == ((7, 25), (2,))
    assert run.likelihood.photons == 1_000_000
    assert run.parameters.values()["icm.abundances.default"] == 0.3
    assert run.source.absorbers == ()


def test_background_levels_of_both_cameras_or_one(demo):
    first, second = "mock.background_scale.RGS1", "mock.background_scale.RGS2"
    run = demo("mock.background_scale=2")
    assert not {first, second} & priors(run).keys()
    assert run.parameters.values()[first] == run.parameters.values()[second] == 2

    run = demo("mock.background_scale.value=3", f"{second}.value=4")
    assert priors(run)[first] == priors(run)[second] == LogUniform(0.1, 10)
    assert (run.parameters.values()[first], run.parameters.values()[second]) == (3, 4)

    run = demo(f"{first}=0.5", "mock.background_scale.value=3")
    assert first not in priors(run) and second in priors(run)
    assert run.parameters.values()[first] == run.parameters.values()[second] == 3

    run = demo(
        "data.b={kind: simulated, exposure: 1, background_scale: {same_as: mock.background_scale}}"
    )
    values = run.parameters.values({first: 2, second: 5})
    assert (values["b.background_scale.RGS1"], values["b.background_scale.RGS2"]) == (2, 5)


def test_python_values_are_accepted_and_left_unchanged(demo):
    prior = {"uniform": (0.1, 1)}
    overrides = {
        "icm.abundances.O": prior,
        "icm.abundances.O.value": np.float32(0.5),
        "data.mock.exposure": 1 * u.h,
        "data.mock.seed": np.int64(2**62 + 1),
        "selection.wavelength": [1, 2] * u.nm,
    }
    run = load_run(demo().path, overrides)
    assert prior == {"uniform": (0.1, 1)}
    assert run.parameters.values()["icm.abundances.O"] == 0.5
    mock = run.data["mock"]
    assert (mock.exposure_s, mock.seed, mock.selection.wavelength_aa) == (3600, 2**62 + 1, (10, 20))


def test_a_model_and_output_are_found_from_the_working_folder(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.yaml").write_text("components: {agn: {kind: power_law, index: 2, norm: 1}}")
    run = demo("agn.index=3", "model=m.yaml", "output=007")
    assert run.parameters.values()["agn.index"] == 3
    assert run.output == tmp_path / "007"


def test_an_alias_is_not_changed_with_its_anchor(load):
    run = load(
        "data.a.seed=5",
        replace=("mock: {", "a: &a {kind: simulated, exposure: 1}\n  b: *a\n  c: {"),
    )
    assert (run.data["a"].seed, run.data["b"].seed) == (5, 1)


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("icm.redshift", "expected NAME=VALUE"),
        ("icm.redshift=", "expected NAME=VALUE"),
        ("icm..redshift=1", "empty part"),
        ("icm.redshift=[1", "not valid YAML"),
        ("imc.redshift=1", "Did you mean 'icm'"),
        ("icm.redshfit=1", "unknown key. Did you mean 'redshift'"),
        ("icm.densty.n0=1", "unknown key. Did you mean 'density'"),
        ("mock.seed=1", "Did you mean 'data.mock.seed'"),
        ("data.mok.seed=1", "there is no 'mok'. Did you mean 'mock'"),
        ("data.mock.seed.x=1", "no 'x' in a single value"),
        ("selection.orders.2=1", "no '2' in a list of 2 items"),
        ("icm.redshift=high", "expected a number"),
        ("icm.abundances.default.value=1", "is tied to icm.abundances.Fe"),
        ("icm.redshift.value=9", "icm.redshift is 9"),
        ("icm.redshift=0", "be above 0"),
        ("mock.background_scale.RGS3=1", "has no 'RGS3'"),
    ],
)
def test_refusals_name_the_assignment(demo, assignment, message):
    with pytest.raises(InputError, match=f"--set {assignment.partition('=')[0]}.*{message}"):
        demo(assignment)
