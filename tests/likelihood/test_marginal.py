"""The marginal likelihood against the terms integrated out by other means."""

import pickle

import numpy as np
import pytest
from scipy.special import gammaln, logsumexp
from small_run import small_problem, write_run

import rgsbayes
from rgsbayes.commands.run.posterior import run_posterior
from rgsbayes.datasets import terms
from rgsbayes.datasets.terms import Name
from rgsbayes.inference.search.best_fit import nearest_fit
from rgsbayes.likelihood.budget.marginal import marginalised

OFF = dict.fromkeys(("area", "background", "atomic", "position", "line_shape", "outer_gas"), False)
FLUX_ONLY = {"line.wavelength": 18.97, "continuum.norm": 4e-3}
NO_AREA = dict.fromkeys(("level", "curve", "broad", "features", "contamination"), 0)
#: The level of each camera, to 10%, and nothing else.
LEVELS = OFF | {"mode": "marginalise", "area": NO_AREA | {"level": 0.1, "builtin_factor": 1}}


def explicit(analysis, fluxes):
    """ln L at each flux, with both cameras' levels summed over on a fine grid."""
    scores = np.linspace(-6, 6, 601)
    log_weights = -(scores**2) / 2 - logsumexp(-(scores**2) / 2)
    continuum, with_line = (analysis.predict({"line.flux": flux}) for flux in (0, 1e-4))
    counts, per_flux = np.array(continuum["observed"]), with_line["source"] - continuum["source"]
    heights = np.zeros(len(fluxes))
    for i, flux in enumerate(fluxes):
        mean = np.array(continuum["source"] + per_flux * flux / 1e-4)
        for own in (continuum["camera"] == name for name in ("RGS1", "RGS2")):
            n, mu = counts[own], mean[own]
            at_level = n.sum() * 0.1 * scores - mu.sum() * np.exp(0.1 * scores)
            heights[i] += logsumexp(at_level + log_weights) + n @ np.log(mu) - gammaln(n + 1).sum()
    return heights


@pytest.fixture(scope="module")
def levels(tmp_path_factory):
    path = write_run(tmp_path_factory.mktemp("levels"))
    analysis = rgsbayes.load(path, FLUX_ONLY | {"uncertainties": LEVELS}, workers=1)
    fluxes = np.linspace(1e-4, 6e-4, 201)
    return analysis, fluxes, explicit(analysis, fluxes)


def test_ln_l_equals_the_integral_over_the_terms(levels):
    analysis, fluxes, expected = levels
    inside = expected > expected.max() - 4.5
    found = [analysis.log_likelihood({"line.flux": flux}) for flux in fluxes[inside]]
    np.testing.assert_allclose(found, expected[inside], atol=0.05)


@pytest.mark.parametrize("sampler", ["emcee", "dynesty"])
def test_the_posterior_and_the_evidence_equal_the_integral_s(levels, tmp_path, sampler):
    _, fluxes, heights = levels
    overrides = FLUX_ONLY | {"uncertainties": LEVELS, "sampler.name": sampler}
    analysis = rgsbayes.load(write_run(tmp_path), overrides, workers=1)
    summary = run_posterior(analysis._problem, tmp_path / "out", 1, False, report=False).summary
    weights = np.exp(heights - logsumexp(heights))
    mean = weights @ fluxes
    sd = np.sqrt(weights @ (fluxes - mean) ** 2)
    row = summary["parameters"]["line.flux"]
    assert row["median"] == pytest.approx(
        np.interp(0.5, np.cumsum(weights) - weights / 2, fluxes), abs=0.15 * sd
    )
    assert row["sd"] == row["sd_total"] == pytest.approx(sd, rel=0.08)
    assert row["budget"]["statistical"] < 0.85 * sd
    assert summary["verdict"] == {"level": "good", "topics": []}
    evidence, expected = summary["log_evidence"], logsumexp(heights) - np.log(len(fluxes))
    assert evidence["value"] == pytest.approx(expected, abs=3 * evidence["error"])
    assert evidence["error"] > summary["simulator_error"]["log_evidence"] > 0


def test_every_kind_of_term_at_once_against_importance_sampling(tmp_path):
    """Here the terms are sampled, about their peak, and weighted by the exact integrand."""
    overrides = {
        "uncertainties": "marginalise",
        "data.mock.background": True,
        "mock.background_scale": 1,
    }
    problem = small_problem(tmp_path, overrides)
    plain = problem.likelihood()
    likelihood = marginalised(plain, problem.budget(plain), np.array([18.97, 3e-4, 4e-3]))
    assert {name.source for name in likelihood.terms.names} == {
        "area",
        "background",
        "position",
        "line_shape",
    }
    root, random = np.linalg.cholesky(likelihood._curvature.covariance), np.random.default_rng(1)
    for step in ([0, 0, 0], [0.006, 0, 0], [0, 6e-5, 8e-4], [-0.004, -4e-5, -3e-4]):
        values = problem.run.parameters.from_vector(likelihood.anchor + step)
        nominal = likelihood.folded(values)
        normal = random.standard_normal((1500, len(root)))
        draws = likelihood.solution(values).values + normal @ root.T
        expected = (likelihood.terms.prediction(nominal, each).expected for each in draws)
        heights = np.array([likelihood.bins.log_likelihood(each) for each in expected])
        heights += (np.sum(normal**2, axis=1) - np.sum(draws**2, axis=1)) / 2
        integral = logsumexp(heights) - np.log(len(draws)) + np.log(np.diag(root)).sum()
        assert likelihood.at(values) == pytest.approx(integral, abs=0.15)
    copied = pickle.loads(pickle.dumps(likelihood))
    assert copied.at(values) == likelihood.at(values)


def test_a_free_scale_gives_the_same_error_and_is_not_counted_twice(tmp_path):
    def errors(**more):
        settings = LEVELS | {"mode": "report"}
        overrides = {"line.wavelength": 18.97, "uncertainties": settings} | more
        return rgsbayes.load(write_run(tmp_path), overrides, workers=1).fit()["parameters"][
            "line.flux"
        ]

    with_terms = errors()
    with_parameter = errors(**{"mock.scale": {"normal": [1, 0.1 / 2**0.5], "value": 1}})
    assert with_terms["sd_total"] > 1.2 * with_terms["sd"]
    assert with_parameter["sd"] == pytest.approx(with_terms["sd_total"], rel=0.05)
    assert with_parameter["sd_total"] == pytest.approx(with_parameter["sd"], rel=0.02)


def test_the_run_s_systematics_take_the_place_of_their_terms(tmp_path):
    def names(**overrides):
        problem = small_problem(tmp_path, overrides | {"likelihood.photons": 1e5})
        likelihood = problem.likelihood()
        found = problem.budget(likelihood).terms(likelihood, problem.run.parameters.values())
        return {name.label for name in found.names}

    gone = names() - names(systematics={"RGS1": {"line_width": 1}, "RGS2": {"line_width": 1}})
    levels = {f"built-in RGS{camera} order 1 level" for camera in (1, 2)}
    assert gone == levels | {"RGS1 wavelength scale", "RGS2 wavelength scale"}


def test_fit_scan_and_bootstrap_follow_the_marginal(levels, tmp_path):
    analysis, fluxes, heights = levels
    inside = fluxes[heights > heights.max() - 0.5]
    half_width = (inside[-1] - inside[0] + fluxes[1] - fluxes[0]) / 2
    fit = analysis.fit()["parameters"]["line.flux"]
    assert fit["best"] == pytest.approx(fluxes[heights.argmax()], abs=0.1 * half_width)
    assert fit["sd"] == pytest.approx(half_width, rel=0.08)
    ends = analysis.scan("line.flux", points=9).meta["parameters"]["line.flux"]
    assert (ends["upper"] - ends["lower"]) / 2 == pytest.approx(half_width, rel=0.08)
    for method in ("simulate", "resample"):
        found = analysis.bootstrap(150, tmp_path / method, method=method, progress=False)
        assert found["parameters"]["line.flux"]["sd"] == pytest.approx(half_width, rel=0.2)
        assert found["p_value"] > 0.01


@pytest.mark.parametrize("setting", [{"statistic": "chi2"}, {"smoothing": "replay"}])
def test_what_cannot_be_marginalised_is_refused(tmp_path, setting):
    with pytest.raises(rgsbayes.InputError, match="needs a smooth, true likelihood"):
        small_problem(tmp_path, {"uncertainties": "marginalise", "likelihood": setting})


def test_a_curve_has_its_stated_size_and_length():
    places = np.linspace(5, 30, 101)
    parts = np.array([each.values for each in terms.curve(Name("area", "a"), 0.03, 1.5, places)])
    expected = 0.03**2 * np.exp(-((places[:, None] - places) ** 2) / (2 * 1.5**2))
    np.testing.assert_allclose(parts.T @ parts, expected, atol=0.03 * 0.03**2)


def test_large_offsets_neither_mislead_nor_narrow_the_fit(tmp_path):
    """The source lies 2.5 σ off in both directions, where linear terms would fail."""

    class FarOut(terms.Drawn):
        def __call__(self, name):
            return 2.5

    overrides = {
        "data.mock.exposure": "300 ks",
        "selection.cross_dispersion": [-1.5, -0.3, 0.3, 1.5],
        "uncertainties": OFF | {"mode": "marginalise", "position": {"wavelength": 0}},
    }
    problem = small_problem(tmp_path, overrides)
    errors, values = FarOut(problem.unknowns.sizes, frozenset(), 1), problem.run.parameters.values()
    shifted = problem.data["mock"].replicate(problem.run.source, values, 1, errors)
    plain = problem.likelihood().with_data({"mock": shifted})
    truth = np.array([18.97, 3e-4, 4e-3])
    likelihood = marginalised(plain, problem.budget(plain), truth)
    best = nearest_fit(likelihood, likelihood.anchor).vector
    chi2, bins = likelihood.goodness(best)
    assert chi2 < bins + 4 * np.sqrt(2 * bins)
    assert best[1:] == pytest.approx(truth[1:], rel=0.06)
    # A parabola through many points, since so bright a line shows the fold's own ripple.
    sigma_aa, sigmas = 0.1387 * 5 / 60, np.linspace(-3, 3, 25)
    places_aa = truth[0] + (2.5 + sigmas) * sigma_aa
    heights = [likelihood.log_likelihood(np.array([each, *best[1:]])) for each in places_aa]
    bend, slope, _ = np.polyfit(sigmas, heights, 2)
    assert (bend, slope) == (pytest.approx(-0.5, rel=0.2), pytest.approx(0, abs=0.3))
