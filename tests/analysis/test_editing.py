"""An analysis from a mapping, changed in Python and saved."""

import pickle
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from ruamel.yaml import YAML
from small_run import RUN, write_run
from spectra import fluxed_file

import rgsbayes
from rgsbayes import InputError
from rgsbayes.instruments.rgs.data import events
from rgsbayes.instruments.rgs.fold import tally

GAS = {"kind": "plasma", "kT": 1 * u.keV, "redshift": 0, "norm": 1e-3, "abundances": {"Fe": 0.5}}


@pytest.fixture(scope="module")
def small():
    return rgsbayes.load(YAML(typ="safe").load(RUN), workers=1)


def observed(analysis):
    return np.array(analysis.predict()["observed"])


def row(analysis, name):
    return dict(analysis.parameters.loc[name])


def test_a_mapping_with_quantities_is_the_run_of_its_file(tmp_path):
    line = {
        "kind": "line",
        "wavelength": {"uniform": (18.8, 19.2) * u.AA, "value": 1.897 * u.nm},
        "flux": {"uniform": np.array([1e-4, 6e-4]), "value": 3 * u.ph / u.m**2 / u.s},
    }
    norm = {"uniform": (2e-3, 8e-3), "value": np.float64(4e-3)}
    continuum = {"kind": "power_law", "index": np.int64(2), "norm": norm}
    mapping = {
        "model": {"components": {"line": line, "continuum": continuum}},
        "data": {"mock": {"kind": "simulated", "exposure": 30 * u.ks, "background": np.False_}},
        "selection": {
            "wavelength": [1.85, 1.95] * u.nm,
            "orders": np.array([1]),
            "cross_dispersion": [-60, 0, 60] * u.arcsec,
            "bin_width": 0.01,
        },
        "likelihood": {"photons": 1e6},
    }
    made, read = rgsbayes.load(mapping, workers=1), rgsbayes.load(write_run(tmp_path), workers=1)
    assert made.parameter_names == read.parameter_names
    assert made.log_likelihood() == read.log_likelihood()
    assert mapping["model"]["components"]["line"] is line, "the user's mapping is left alone"
    at_energy = made.log_likelihood({"line.wavelength": (19 * u.AA).to(u.keV, u.spectral())})
    assert at_energy == pytest.approx(read.log_likelihood({"line.wavelength": 19}), abs=1e-3)
    centred = made.set({"centre": SkyCoord("12h48m48s", "-41d18m")})
    assert "centre: [192.2" in centred.save(tmp_path / "centred.yaml").read_text()


def test_the_table_has_free_fixed_and_tied_parameters(small):
    changed = small.tie("continuum.index", "2 * mock.scale")
    assert row(changed, "line.wavelength") == {
        **{"name": "line.wavelength", "state": "free", "value": 18.97, "unit": "Angstrom"},
        **{"prior": "uniform [18.8, 19.2]", "tied_to": ""},
    }
    assert row(changed, "mock.scale")["state"] == "fixed"
    tied = row(changed, "continuum.index")
    assert (tied["state"], tied["value"], tied["tied_to"]) == ("tied", 2, "2 * mock.scale")
    assert all(name in str(changed.parameters) for name in changed.parameters["name"])


def test_each_change_gives_a_new_analysis(small):
    fixed = small.fix("line.flux")
    assert small.parameter_names == ["line.wavelength", "line.flux", "continuum.norm"]
    assert fixed.parameter_names == ["line.wavelength", "continuum.norm"]
    assert fixed.log_likelihood() == small.log_likelihood()
    assert row(fixed.free("line.flux"), "line.flux") == row(small, "line.flux")
    assert small.fix("line.*").parameter_names == ["continuum.norm"]
    freed = row(small.free("continuum.index", normal=(2, 0.1)), "continuum.index")
    assert (freed["prior"], freed["value"]) == ("normal [2, 0.1]", 2)
    moved = small.at({"line.flux": 2e-4, "continuum.index": 1})
    assert moved.parameter_names == small.parameter_names
    assert moved.log_likelihood() == small.log_likelihood({"line.flux": 2e-4, "continuum.index": 1})


def test_bare_numbers_have_the_unit_that_the_table_shows(small):
    offset = "mock.wavelength_offset"
    freed = small.fix(offset, 0.1 * u.pm).free(offset, uniform=(-1, 1))
    assert (row(freed, offset)["unit"], row(freed, offset)["value"]) == ("pm", 0.1)
    assert row(freed, offset)["prior"] == "uniform [-1, 1]"


def test_an_earlier_prior_keeps_its_own_unit(small):
    name = "line.wavelength"
    again = row(small.fix(name, 1.9 * u.nm).free(name), name)
    assert (again["prior"], again["unit"], again["value"]) == (
        row(small, name)["prior"],
        "Angstrom",
        19,
    )


def test_a_scan_and_a_search_for_lines_take_quantities(small):
    scanned = small.scan("line.wavelength", ranges=[(1.896, 1.898) * u.nm], points=3)
    assert list(scanned["line.wavelength"]) == pytest.approx([18.96, 18.97, 18.98])
    bare = small.remove("line").fix("continuum.norm")
    widths = (3e5 * u.m / u.s, 300, 0)
    fluxes = [
        max(bare.lines(width=each, simulations=200, seed=np.int64(2))["flux"]) for each in widths
    ]
    assert fluxes[0] == fluxes[1] != fluxes[2]


def test_components_parameters_and_groups_are_added_tied_and_removed(small):
    two = small.add("hot", GAS).add("cool", GAS, kT=0.5)
    two = two.tie("cool.abundances", "hot.abundances").free("hot.abundances.O", uniform=(0, 2))
    assert row(two, "cool.abundances.O")["tied_to"] == "hot.abundances.O"
    assert np.isnan(row(two, "cool.abundances.O")["value"])
    assert "hot.abundances.O" not in two.remove("hot.abundances.O").parameters["name"]
    assert two.remove("cool").remove("hot").log_likelihood() == small.log_likelihood()
    with pytest.raises(InputError, match="must name a group"):
        two.remove("hot")
    more = small.add("data.more", kind="simulated", exposure=1 * u.ks)
    assert list(more.remove("mock").data["dataset"]) == ["more", "more"]


def test_data_and_tallies_are_not_made_again(small, monkeypatch):
    before, height = observed(small), small.log_likelihood()
    monkeypatch.setattr(events, "simulate_events", None)
    monkeypatch.setattr(tally, "near_tally", None)
    without = small.fix("continuum.index", 1).remove("line")
    np.testing.assert_array_equal(observed(without), before)
    assert without.log_likelihood() < height - 100
    with pytest.raises(TypeError):
        small.set({"data.mock.exposure": "10 ks"})


def test_a_saved_analysis_has_the_same_model_and_simulated_data(small, tmp_path):
    changed = small.fix("line.flux", 1e-4).fix("mock.scale", 1.1).add("gas", GAS)
    loaded = rgsbayes.load(changed.save(tmp_path / "new" / "run.yaml"), workers=1)
    np.testing.assert_array_equal(observed(loaded), observed(small))
    assert loaded.log_likelihood() == changed.log_likelihood()
    assert str(loaded.parameters) == str(changed.parameters)
    anew = changed.remove("truth")
    assert anew.log_likelihood() > changed.log_likelihood() + 50
    assert "truth" not in small.fix("line.flux").save(tmp_path / "same.yaml").read_text()


def test_a_truth_in_a_run_file_gives_the_data_of_that_run(tmp_path):
    path = write_run(tmp_path)
    other = rgsbayes.load(path, {"truth.line.flux": 5e-4}, workers=1)
    plain = rgsbayes.load(path, {"line.flux": 5e-4}, workers=1)
    np.testing.assert_array_equal(observed(other), observed(plain))
    assert row(other, "line.flux")["value"] == 3e-4
    with pytest.raises(InputError, match="flx: unknown key"):
        rgsbayes.load(path, {"truth": {"line.flx": 1}})
    with pytest.raises(InputError, match="truth: can change the model and any parameter, but"):
        rgsbayes.load(path, {"truth": {"data.mock.exposure": 1}})


def test_files_are_found_after_a_change_of_folder_and_saved_as_relative(tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.chdir(home)
    data = fluxed_file(Path())
    analysis = rgsbayes.load({"model": {"components": {"gas": GAS}}, "data": {"own": data}})
    monkeypatch.chdir(tmp_path)
    analysis.fix("gas.kT", 2).save("home/run.yaml")
    home.rename("moved")
    assert row(rgsbayes.load("moved/run.yaml"), "gas.kT")["value"] == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a: a.fix("line.flx"), "Did you mean 'line.flux'"),
        (lambda a: a.fix("line.flux", 2 * u.keV), "cannot be converted"),
        (lambda a: a.fix("gas.*"), "no parameter matches"),
        (lambda a: a.free("continuum.index"), "needs a prior"),
        (lambda a: a.free("continuum.index", unifrom=(1, 3)), "Did you mean 'uniform'"),
        (lambda a: a.free("continuum.index", (1, 3)), "such as uniform="),
        (lambda a: a.tie("line.flux", "line.wavelength"), "cannot be tied"),
        (lambda a: a.tie("line.flux", "line.flux"), "circle|itself"),
        (lambda a: a.add("line", GAS), "already"),
        (lambda a: a.remove("lin"), "Did you mean 'line'"),
        (lambda a: a.at({"line.flux": 1 * u.s}), "line.flux: .*cannot be converted"),
        (lambda a: rgsbayes.load({"data": {}}), "analysis: model: this key is required"),
        (lambda a: a.scan("line.flux", "line.wavelength", ranges=(1, 2)), "as .low, high."),
        (lambda a: a.lines(width=1 * u.AA), "width: .*cannot be converted"),
        (lambda a: a.free("line.flux", log_normal=(3e-4, 0.1), bounds=(1, 2)), "leave nothing"),
        (
            lambda a: a.set({"line.wavelength": {"normal": (3.5, 0.1) * u.keV, "bounds": (3, 4)}}),
            "bounds: needs its unit",
        ),
        (lambda a: rgsbayes.load(YAML(typ="safe").load(RUN), workers=-1), "number of cores"),
        (lambda a: rgsbayes.load(None), "or a mapping"),
    ],
)
def test_a_mistake_is_named(small, change, message):
    with pytest.raises(InputError, match=message):
        change(small)


@pytest.mark.slow
def test_a_notebook_shows_names_as_text(small, tmp_path):
    name = "<b>x"
    analysis = small.add(name, kind="power_law", index=1, norm={"uniform": (0, 1e-3), "value": 0})
    fit = analysis.fit(progress=False)
    slower = analysis.scan(f"{name}.norm", points=3), analysis.bootstrap(3, tmp_path)
    for each in (analysis, analysis.parameters, fit, analysis.forecast("10ks"), *slower):
        assert "&lt;b&gt;x" in each._repr_html_()
        assert name not in each._repr_html_()
    assert pickle.loads(pickle.dumps(fit)) == fit
