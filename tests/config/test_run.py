import json
import pickle
import re
from pathlib import Path

import pytest
from astropy.cosmology import WMAP9, FlatLambdaCDM, Planck18
from hypothesis import given, settings
from hypothesis import strategies as st

from rgsbayes.config.model.abundances import Abundances
from rgsbayes.config.run import load_run
from rgsbayes.config.settings import RunSettings
from rgsbayes.errors import InputError
from rgsbayes.source.gas.abundances import FITTABLE_ELEMENTS
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.syntax.section import Section, walk

ROOT = Path(__file__).parents[2]


def test_the_demo(demo):
    run = demo()
    assert run.output == ROOT / "runs" / "demo"
    assert len(run.parameters.free) == 11 and not run.parameters.without_value
    assert run.data["mock"].exposure_s == 120e3
    assert run.data["mock"].selection.cross_dispersion_arcmin == (-2, -0.8, -0.25, 0.25, 0.8, 2)
    copy = pickle.loads(pickle.dumps(run))
    assert copy.data["mock"].background_parameters[2] == "mock.background_scale.RGS2"


def test_the_source_does_not_depend_on_the_units_that_describe_it(demo):
    kpc_per_arcmin = Planck18.kpc_proper_per_arcmin(0.0564).value
    other = demo(
        "icm.density.n0=4e4 m-3",
        f"icm.density.core_radius={34 / kpc_per_arcmin * 60} arcsec",
        "icm.temperature.radius=0.03 Mpc",
        "icm.temperature.central=1200 eV",
        "icm.temperature.outer=31.332199 MK",
        f"icm.distance={Planck18.luminosity_distance(0.0564).to_value('kpc')} kpc",
    )
    grid = WavelengthGrid(7, 0.05, 400)
    first, second = (
        run.source.components[0].spectra(run.parameters.values(), grid).sum(axis=0)
        for run in (demo(), other)
    )
    assert second == pytest.approx(first, rel=1e-4)


@pytest.mark.parametrize(
    ("assignment", "cosmology"),
    [
        ("icm.cosmology=wmap9", WMAP9),
        ("cosmology={H0: 70, Om0: 0.3}", FlatLambdaCDM(H0=70, Om0=0.3)),
    ],
)
def test_cosmology(demo, assignment, cosmology):
    distance = demo(assignment).source.components[0].distance
    expected = cosmology.angular_diameter_distance(0.06).value
    assert distance.angular_diameter_mpc({}, 0.06) == pytest.approx(expected, rel=1e-6)


def test_a_constant_temperature(demo):
    run = demo("icm.temperature={profile: constant, kT: 2500 eV}")
    assert run.source.components[0].temperature.level(run.parameters.values()) == 2.5


def test_paths_start_from_the_file_that_holds_them(load, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("MODELS", "my models")
    (tmp_path / "my models").mkdir()
    (tmp_path / "my models" / "v.dat").write_text("-0.1 0\n0.1 1\n")
    (tmp_path / "my models" / "m.yaml").write_text(
        "components:\n  a: {kind: line, wavelength: 19, flux: 1, shape: {kind: vprof, file: v.dat}}"
    )
    text = "model: ${MODELS}/m.yaml\noutput: ~/out\ndata: {a: {kind: simulated, exposure: 1}}"
    run = load(text=text)
    assert run.input_files == (tmp_path / "my models" / "v.dat",)
    assert run.output == tmp_path / "out"
    assert list(run.source.components[0].shape.offset_aa) == [-0.1, 0.1]

    (tmp_path / "my models" / "m.yaml").write_text("\ncomponent: {}")
    with pytest.raises(InputError, match=r"m\.yaml, line 2: .* Did you mean 'components'"):
        load(text=text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("norm: 1e-2", "nrom: 1e-2", "line 6: model.components.hot.nrom: .* Did you mean 'norm'"),
        ("O: 0.4", "FE: 0.4", "line 11: .*'Fe' is given twice"),
        ("O: 0.4", "Na: 0.4", "line 11: .*Na has no abundance of its own"),
        ("O: 0.4", "O:", "line 11: .*has no value"),
        ("O: 0.4", "o: -1", "line 11: .*hot.abundances.O is -1"),
        ("O: 0.4", "solar: asplund", "line 11: .*Did you mean 'aspl'"),
        ("kT: 0.8", "kT: 0.8 kpc", "line 14: model.components.cool.kT: .*converted to keV"),
        ("      kT: 0.8\n", "", "line 12: model.components.cool.kT: this key is required"),
        ("cool:", "data:", "line 12: .*Rename the component"),
        ("data:", "dta:", "line 18: dta: unknown key. Did you mean 'data'"),
    ],
)
def test_a_mistake_is_reported_once_with_its_line(load, old, new, message):
    with pytest.raises(InputError, match=f"run.yaml, {message}") as caught:
        load(replace=(old, new))
    assert "\n" not in str(caught.value)


def test_several_mistakes_are_reported_together(demo):
    with pytest.raises(InputError) as caught:
        demo("icm.extent=far", "sampler.name=emce", "selection.bin_width=-1")
    assert len(str(caught.value).splitlines()) == 3


def test_the_number_of_data_sets_is_limited(demo):
    data = {f"d{n}": {"kind": "simulated", "exposure": 1, "background": False} for n in range(501)}
    with pytest.raises(InputError, match="data: holds more than the limit of 500"):
        load_run(demo().path, {"data": data})


def test_other_files_are_not_run_files(load):
    with pytest.raises(InputError, match="this is a model"):
        load_run(ROOT / "models" / "cool-core.yaml")
    with pytest.raises(InputError, match="needs the keys 'model' and 'data'"):
        load(text="")


def assert_same(run, other):
    assert json.dumps(other.resolved) == json.dumps(run.resolved)
    assert other.parameters.free == run.parameters.free
    assert other.parameters.values() == run.parameters.values()
    assert other.parameters.without_value == run.parameters.without_value
    assert (other.data, other.output) == (run.data, run.output)


def test_the_resolved_configuration_loads_to_the_same_run(load, demo, reload):
    odd = ("icm.density.n0={normal: [4e4 m-3, 1e4 m-3]}", "icm.abundances.O=40%", "cosmology=WMAP9")
    for run in (load(), demo(), demo(*odd, "icm.redshift={normal: [0.01, 0.01]}")):
        assert_same(run, reload(run))


VALUES = st.recursive(
    st.sampled_from(
        [None, True, -1, 0, 1, 2.5, 1e300, "", "x", "1 kpc", "1 arcmin", "none", "icm", "plasma"]
    )
    | st.sampled_from(["icm.extent", "icm.density", "icm.abundances", "mock.background_scale"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["same_as", "value", "uniform", "normal", "kind", "RGS1", "Fe", "x"]),
            inner,
            max_size=2,
        )
    ),
    max_leaves=4,
)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.data())
def test_any_change_gives_a_run_that_reloads_or_a_message(demo_keys, reload, data):
    path, names = demo_keys
    name = st.builds(str.__add__, st.sampled_from(names), st.sampled_from(["", "", ".value", ".0"]))
    try:
        run = load_run(path, data.draw(st.dictionaries(name, VALUES, min_size=1, max_size=2)))
    except InputError as error:
        assert re.match(r"--set |.*\.yaml", str(error))
    else:
        assert_same(run, reload(run))


@pytest.fixture(scope="module")
def demo_keys(demo):
    run = demo()
    return run.path, [".".join(map(str, keys)) for keys, _ in walk(run.resolved) if keys]


def test_the_schema_has_every_element_of_the_atomic_table():
    assert set(Abundances.field_names()) == {"solar", "default", *FITTABLE_ELEMENTS}


def test_the_schemas_export_as_json_schema():
    definitions = json.loads(json.dumps(RunSettings.model_json_schema()))["$defs"]
    assert definitions["SimulatedData"]["required"] == ["kind", "exposure"]
    assert definitions["Selection"]["additionalProperties"] is False
    forms = definitions["Plasma"]["properties"]["kT"]["anyOf"]
    assert forms == [{"type": "number"}, {"type": "string"}, {"$ref": "#/$defs/ParameterKeys"}]


def sections(base=Section):
    for section in base.__subclasses__():
        yield section
        yield from sections(section)


def test_the_docs_name_every_key():
    pages = "\n".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", pages))))
    assert sorted({key for section in sections() for key in section.field_names()} - words) == []


def reference():
    return (ROOT / "docs" / "run-file.md").read_text(encoding="utf-8")


def test_the_references_examples_load(load):
    examples = re.findall(r"```yaml\n(.*?)```", reference(), flags=re.DOTALL)
    assert examples
    for example in examples:
        assert load(text=example).parameters.free
