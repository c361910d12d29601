"""The transposed folds against the plain one, and the gradient against differences."""

import numpy as np
import pytest
from free_form import STRIPS, load

from rgsbayes.forward.emission import Emission
from rgsbayes.inference.space import from_scores, gradient_in_scores
from rgsbayes.instruments.rgs.fold import predictor
from rgsbayes.instruments.rgs.fold.plain import PlainFold
from rgsbayes.likelihood.budget.marginal import MarginalLikelihood


def between(lower, upper):
    return {"uniform": [lower, upper], "value": (lower + upper) / 2}


SYSTEMATICS = {"area_scale": 1.1, "area_tilt": -0.2, "wavelength_offset": 0.012, "line_width": 1.1}
FREE = {
    "redshift": between(0.018, 0.022),
    "abundances": {"default": {"same_as": "gas.abundances.Fe"}, "Fe": between(0.5, 1.5)},
    "velocities": {"turbulence": between(0, 1000)},
}
AGN = {"agn": {"kind": "power_law", "index": between(1, 3), "norm": 1e-3}}
COLUMN = {"nH": between(0, 1e21)}


class Given(Emission):
    """With any spectra."""

    def absorbed(self, component, grid):
        return np.random.default_rng(1).random((grid.size, component.cells.count), np.float32) ** 30


@pytest.mark.parametrize(
    ("gas", "more"),
    [
        ({}, {"selection": STRIPS | {"orders": [1, 2], "wavelength": [12, 15]}}),
        (
            {"places": 18},
            {"selection": {"orders": [3], "cross_dispersion": np.linspace(-1, 1, 12).tolist()}},
        ),
        ({}, {"systematics": {"RGS1": SYSTEMATICS}}),
    ],
    ids=["two orders", "many cells and strips", "systematics"],
)
def test_the_transpose_is_that_of_the_plain_fold(monkeypatch, gas, more):
    problem = load(gas, {"exposure": 1}, likelihood={"photons": 1e5}, **more)._problem
    emission = Given(problem.run.source, problem.run.parameters.values())
    (component,), fast = emission.source.components, problem.likelihood().models["mock"].fold
    monkeypatch.setattr(predictor, "_FOLD", PlainFold)
    plain = problem.likelihood().models["mock"].fold(emission)
    for weights in np.random.default_rng(2).standard_normal((4, len(plain)), np.float32):
        ((grid, by_spectra),) = fast.transposed(emission, component, weights)
        ours = np.sum(by_spectra * emission.absorbed(component, grid), dtype=float)
        assert ours == pytest.approx(weights @ plain, abs=2e-4 * float(np.linalg.norm(plain)))


def assert_differences(likelihood, tolerance=0.01):
    scores = 0.3 * np.random.default_rng(1).standard_normal(len(likelihood.parameters))

    def height(at):
        return likelihood.log_likelihood(from_scores(likelihood.parameters, at))

    found, gradient = gradient_in_scores(likelihood, scores)
    wide, narrow = (
        np.array([height(scores + by) - height(scores - by) for by in step * np.eye(len(scores))])
        / (2 * step)
        for step in (0.08, 0.04)
    )
    differences = (4 * narrow - wide) / 3  # Richardson's extrapolation
    assert found == pytest.approx(height(scores), abs=1e-3)
    assert np.median(np.abs(differences)) > 3
    np.testing.assert_allclose(gradient, differences, rtol=tolerance, atol=30 * tolerance)


@pytest.mark.parametrize(
    "more",
    [
        {"absorption": COLUMN},
        {"absorption": COLUMN, "components": AGN, "mock": {"scale": between(0.8, 1.2)}},
        {
            "components": {
                "more": {
                    "kind": "free_form",
                    "redshift": {"same_as": "gas.redshift"},
                    "extent": "3 arcmin",
                    "places": 5,
                    "temperatures": 2,
                    "absorption": COLUMN,
                }
            }
        },
    ],
    ids=["alone", "beside a point", "two"],
)
def test_the_gradient_is_that_of_differences(more):
    assert_differences(load(FREE, **more)._problem.likelihood())


def test_through_the_imager():
    mos = {"kind": "simulated_imager", "exposure": "2 ks", "wavelength_offset": 0.01, "scale": 0.9}
    assert_differences(load(FREE, data={"mos": mos}, selection={})._problem.likelihood())


@pytest.mark.slow
def test_with_a_free_offset():
    offset = {"offset": {"dispersion": between(-0.05, 0.05)}}
    assert_differences(load(offset)._problem.likelihood())


CALORIMETER = {
    "mock": {
        "kind": "simulated",
        "exposure": "200 ks",
        "selection": {"wavelength": [12, 17], "orders": 1},
    },
    "core": {
        "kind": "simulated_ogip",
        "exposure": "500 ks",
        "region": {"circle": 1},
        "psf": {"half_power_diameter": 1.3},
        "selection": {"energy": [2.3, 3.2]},
    },
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [{"mock": {"exposure": "100 ks"}}, {"data": CALORIMETER, "selection": {}}],
    ids=["RGS", "both"],
)
def test_with_the_error_budget_marginalised(more):
    problem = load(FREE, uncertainties="marginalise", **more)._problem
    plain = problem.likelihood()
    anchor = from_scores(
        plain.parameters,
        0.3 * np.random.default_rng(1).standard_normal(len(plain.parameters)) * 0.7,
    )
    assert_differences(MarginalLikelihood(plain, problem.budget(plain), anchor), 0.03)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["fluxed", "net", "with background"])
def test_on_real_spectra(real_data, kind):
    data = {
        "fluxed": {
            "kind": "fluxed",
            "file": "rgs/centaurus_order1.ecsv",
            "order": 1,
            "cross_dispersion": [-0.4, 0.4],
        },
        "net": {"kind": "spectrum", "file": "rgs/P0112880201R2S005SRSPEC1003.FTZ"},
        "with background": {
            "kind": "spectrum",
            "file": "field/P0112880201R1S004SBSPEC1003.FTZ",
            "background": str(real_data / "field/P0112880201R1S004BGSPEC1003.FTZ"),
        },
    }[kind]
    data |= {"file": str(real_data / data["file"])}
    prior = {"prior": {"norm": 0.005, "norm_dex": 0.1, "scatter": 1}}
    analysis = load(FREE | prior, data={"real": data}, selection={"wavelength": [12, 20]})
    assert_differences(analysis._problem.likelihood())
