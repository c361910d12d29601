"""Expressions, constraints, and models with parts removed or nothing free."""

import json

import numpy as np
import pytest
from scipy.special import logsumexp

import rgsbayes
from models import POWER_LAW, analysis_of, run_of, written
from rgsbayes import InputError
from rgsbayes.config.run import load_run
from rgsbayes.results.compare import compare

HOT = {"kind": "plasma", "kT": {"uniform": ["1000 eV", "4000 eV"], "value": 3000}, "norm": 0.01}


def with_cool(folder, kt, **model):
    return run_of(folder, {"hot-1": HOT, "cool": HOT | {"kT": kt}}, **model)


@pytest.mark.parametrize(
    ("text", "value", "bounds"),
    [
        ("0.5 * hot-1.kT", 1.5, (0.5, 2)),
        ("hot-1.kT - 500 eV", 2.5, (0.5, 3.5)),
        ("hot-1.kT/2+1.160452e7 K", 2.5, (1.5, 3)),
        ("sqrt(hot-1.kT * 3keV)", 3, (3**0.5, 12**0.5)),
        ("1 keV + (hot-1.kT - 2 keV)^2 / 1 keV", 2, (1, 5)),
        ("min(hot-1.kT, 2 keV) * 100 km/s / 2e5 m/s", 1, (0.5, 1)),
        ("1 keV * hot-1.norm / 1e-2 cm-5", 1, (1, 1)),
    ],
)
def test_expressions_have_units_and_bounds(tmp_path, text, value, bounds):
    run = with_cool(tmp_path, {"expression": text})
    assert run.source.components[1].kt(run.parameters.from_vector([3000])) == pytest.approx(value)
    assert run.parameters.bounds["cool.kT"] == pytest.approx(bounds, rel=1e-3)
    (tmp_path / "again.yaml").write_text(json.dumps(run.resolved))
    assert load_run(tmp_path / "again.yaml").resolved == run.resolved


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hot-1.kT - 0.5", "units .* do not agree"),
        ("hot-1.kT * hot-1.kT", "cannot be converted to keV"),
        ("0.5 * hot-1.kt", "is not a parameter"),
        ("cool.kT / 2", "form a circle"),
        ("hot-1.kT - 1 keV", "expression of cool.kT reaches 0"),
        ("sqrt(hot-1.kT - 2 keV) * sqrt(1 keV)", "not a finite number"),
        ("9 ** 9 ** 9 * 1 keV", "not a finite number"),
        ("hot-1.kT * 2 furlongs", "not a known unit"),
        ("__import__('os').getcwd()", "is not a parameter"),
        ("(1).real", "is not a parameter"),
        ("[hot-1.kT]", "not understood"),
        ("sqrt", "not understood"),
        ("hot-1.kT *", "not understood"),
    ],
)
def test_bad_expressions_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        with_cool(tmp_path, {"expression": text})


def test_ties_and_expressions_follow_each_other_into_the_likelihood(tmp_path):
    parts = {
        "c": POWER_LAW | {"norm": {"expression": "3 * b.norm"}},
        "b": POWER_LAW | {"norm": {"same_as": "a.norm"}},
        "a": POWER_LAW | {"norm": {"expression": "d.norm / 2"}},
        "d": POWER_LAW | {"norm": {"uniform": [0, 0.1], "value": 0.002}},
    }
    linked = analysis_of(tmp_path, parts)
    assert linked.parameter_names == ["d.norm"]
    single = analysis_of(tmp_path, {"a": POWER_LAW | {"norm": 0.035}}).predict()["source"]
    np.testing.assert_allclose(linked.predict({"d.norm": 0.01})["source"], single, 1e-3, 1e-2)
    with pytest.raises(InputError, match="is an expression"):
        linked.predict({"a.norm": 1})


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [
        ("cool.kT = hot-1.kT", "needs < or >"),
        ("cool.kT < 2", "do not agree"),
        ("cool.kT > hot-1.kT + 3 keV", "hold in 0.00%"),
        ("warm.kT < hot-1.kT", "not a parameter"),
    ],
)
def test_bad_constraints_are_refused(tmp_path, constraint, cause):
    with pytest.raises(InputError, match=rf"constraints.*{cause}"):
        with_cool(tmp_path, HOT["kT"], constraints=[constraint])


def test_the_share_of_a_chain_of_constraints(tmp_path):
    run = with_cool(tmp_path, HOT["kT"], constraints=["3 keV >= hot-1.kT > cool.kT"])
    assert run.constraints.share == pytest.approx((2 / 3) ** 2 / 2, rel=0.005)


def two_lines(first, second):
    def line(wavelength, flux):
        return {
            "kind": "line",
            "wavelength": wavelength,
            "flux": {"uniform": [0, 1e-4], "value": flux},
        }

    return {"a": line(15, first), "b": line(16, second), "flat": POWER_LAW | {"norm": 0.002}}


NARROW = {"selection": {"wavelength": [14.5, 16.5], "orders": [1], "cross_dispersion": [-1, 1]}}


@pytest.mark.parametrize("sampler", ["emcee", pytest.param("dynesty", marks=pytest.mark.slow)])
def test_a_constrained_posterior_and_its_evidence_are_the_integral_s(tmp_path, sampler):
    """The data would rather break the constraint."""
    run = NARROW | {"sampler": {"name": sampler}}
    analysis = analysis_of(tmp_path, two_lines(4.6e-5, 4e-5), run, constraints=["a.flux < b.flux"])
    assert any("break the constraint" in note for note in analysis.notes)
    grid, step = np.linspace(2.5e-5, 6e-5, 141, retstep=True)
    a, b = (
        np.array([analysis.log_likelihood({name: each}) for each in grid])
        for name in ("a.flux", "b.flux")
    )
    heights = a[:, None] + b - analysis.log_likelihood()  # The lines lie far apart.
    allowed = np.triu(np.ones_like(heights), 1) + np.eye(len(grid)) / 2
    evidence = logsumexp(heights, b=allowed) + np.log(step**2 / (1e-4**2 / 2))
    weights = np.sum(np.exp(heights - heights.max()) * allowed, axis=1)

    result = analysis.run(progress=False)
    draws, found = result.samples["a.flux"], result.summary["log_evidence"]
    assert result.converged
    assert np.all(draws < result.samples["b.flux"])
    assert abs(draws.mean() - np.average(grid, weights=weights)) < 0.15 * draws.std()
    assert found["value"] == pytest.approx(evidence, abs=0.1 if sampler == "emcee" else 0.3)
    prior = result.to_arviz().prior
    assert (prior["a.flux"] < prior["b.flux"]).all()

    fit = analysis.fit()
    assert fit["status"] == "converged"
    assert any("against the constraint a.flux < b.flux" in note for note in fit["notes"])
    on_the_wall = grid[np.diag(heights).argmax()]
    assert fit["parameters"]["a.flux"]["best"] == pytest.approx(on_the_wall, abs=step)


def test_a_constraint_tells_two_like_components_apart(tmp_path):
    norm = {"uniform": [0, 0.01], "value": 0.003}

    def gas(kt):
        return HOT | {"kT": {"uniform": [0.2, 3], "value": kt}, "norm": norm}

    parts = {"hot": gas(1.2), "cool": gas(0.4)}
    for seed in (1, 2):
        found = analysis_of(tmp_path, parts, constraints=["cool.kT < hot.kT"]).fit(seed=seed)
        assert found["parameters"]["cool.kT"]["best"] == pytest.approx(0.4, abs=0.02)
        assert "modes" not in found


def test_a_model_with_a_part_removed_and_nothing_free_can_be_compared(tmp_path, cli):
    source = written(tmp_path / "truth", two_lines(3e-5, 0), NARROW)
    assert cli("simulate", source, "--output", tmp_path)[0] == 0
    events = {"kind": "events", "file": next(tmp_path.glob("*R2*EVENLI*")), "background_scale": 0}
    run = NARROW | {"data": {"rgs2": events}, "uncertainties": "report"}
    path = written(tmp_path, two_lines(3e-5, 0), run)
    for name, removed in (("one", ["b"]), ("none", ["a", "b"])):
        settings = [f"--set={each}=null" for each in removed]
        status, printed = cli("run", path, "--output", tmp_path / name, "--workers=1", *settings)
        assert status == 0, printed
        assert "not stored" not in printed
        assert (tmp_path / name / "report.html").is_file()
    one, none = (rgsbayes.open_result(tmp_path / name) for name in ("one", "none"))
    height = rgsbayes.load(path, {"a": None, "b": None}).log_likelihood()
    assert none.summary["log_evidence"]["value"] == pytest.approx(height)
    assert compare([none, one])[1].log_bayes_factor < -10
    assert cli("compare", tmp_path / "one", tmp_path / "none")[0] == 0
    with pytest.raises(InputError, match="there is no 'c'"):
        load_run(path, {"components.c": None})
