"""What figures and tables say: symbols, the truth, and the marks of doubt."""

from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib import pyplot, style
from matplotlib.figure import Figure
from rich.console import Console
from scipy import stats

from rgsbayes import InputError, open_result
from rgsbayes.commands.run.profiles import signal_within, true_profiles
from rgsbayes.config.run import load_run
from rgsbayes.formats.typeset import Label
from rgsbayes.inference.priors import Normal, Uniform, ordinary
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.plots import style as own_style
from rgsbayes.results.report.exports import to_latex
from rgsbayes.results.report.tables import results_of
from rgsbayes.results.summary.derived import derive
from rgsbayes.results.summary.symbols import derived_symbols, symbols
from rgsbayes.results.summary.truth import truth_entry, truth_lines

STORED = Path(__file__).parents[1] / "stored"
MODELS = STORED.parents[1] / "models"


@pytest.fixture(scope="module")
def result():
    return open_result(STORED / "panels-2")


def test_symbols():
    names = {
        "icm.temperature.central": "$kT_{0}$",
        "icm.density.core_radius": r"$r_{\mathrm{c}}$",
        "icm.abundances.Fe": r"$Z_{\mathrm{Fe}}$",
        "icm.abundances.O.outer": r"$Z_{\mathrm{O},\mathrm{out}}$",
        "icm.temperature.radius": "$r_{T}$",
        "icm.temperature.nodes.inner.level": r"$kT_{\mathrm{inner}}$",
        "icm.cooling.rate_2": r"$\dot{M}_{2}$",
        "absorption.nH": r"$N_{\mathrm{H}}$",
        "hot.kT": r"$kT^{\mathrm{hot}}$",
        "a_$b.kT": r"$kT$ {[}a\_\$b]",
        "spex.parameters.log_xi": r"log\_xi",
        "icm.unheard_of.norm": r"icm.unheard\_of.norm",
    }
    assert {name: each.latex for name, each in symbols(names, {}).items()} == names
    assert symbols(["hot.kT"], {}, names)["hot.kT"].html == "kT<sup>hot</sup>"
    zone = "gas.cooling_rate[r=0-0.35,kT=0.4-0.8]"
    assert derived_symbols([zone], {})[zone].latex == r"$\dot{M}$, 0--0.35$'$, 0.4--0.8 keV"
    derived = derived_symbols(["icm.O/Fe", "icm.flux_in_strip[-2,0.5]"], {})
    assert [each.html for each in derived.values()] == ["O/Fe", "F<sub>X</sub>, −2′ to 0.5′"]


@pytest.mark.parametrize("model", sorted(each.name for each in MODELS.glob("*.yaml")))
def test_the_examples_parameters_have_distinct_symbols_that_can_be_set(model):
    run = load_run(STORED / "cluster.yaml", {"model": str(MODELS / model)})
    found = symbols([each.name for each in ordinary(run.parameters.free)], {})
    assert len(set(map(own_style.mathtext, found.values()))) == len(found)
    assert not [name for name, each in found.items() if each == Label.plain(name)]


def test_a_users_label_is_text_outside_its_dollar_signs():
    label = Label.marked(r"<b>5% \$ $\lambda_{a<b}$")
    assert label.latex == r"\textless{}b\textgreater{}5\% \$ $\lambda_{a<b}$"
    assert label.html == "&lt;b&gt;5% $ λ<sub>a&lt;b</sub>"


def test_labels_replace_symbols_in_figures_and_tables(result):
    labels = {"icm.temperature.kT": "$T_X$", "icm.gas_mass": "Gas & dust", "temperature": "T"}
    assert "\n$T_X$ & $1." in result.to_latex(labels)
    assert "\nGas \\& dust & $" in result.to_latex(labels, derived=True)
    corner = result.plot_corner(None, Figure().subplots(), labels=labels)
    assert {"$T_X$ (keV)", "$n_{0}$ (cm$^{-3}$)"} <= {each.get_text() for each in corner.texts}
    (axes,) = result.plot_profiles(None, Figure().subplots(), ["temperature"], labels=labels)
    assert axes.get_ylabel() == "T (keV)"
    with pytest.raises(InputError, match="Did you mean 'entropy'"):
        result.plot_profiles(quantities=["entrop"])
    with pytest.warns(UserWarning, match="Did you mean 'icm.temperature.kT'"):
        result.to_latex({"icm.temperature.kt": "T"})


def test_profiles_and_the_corner_mark_the_truth_and_the_datas_reach(result):
    (axes,) = result.plot_profiles(None, Figure().subplots(), ["temperature"])
    truth = next(line for line in axes.lines if line.get_label() == "truth").get_ydata()
    np.testing.assert_allclose(truth, 1.5)
    inner, outer = (each.get_window_extent().intervalx for each in axes.patches)
    edges_kpc = axes.transData.inverted().transform([(inner[1], 0), (outer[0], 0)])[:, 0]
    rows = result.profiles[result.profiles["quantity"] == "temperature"]
    shares = np.interp(edges_kpc, rows["radius_kpc"], rows["signal_within"])
    assert shares == pytest.approx([0.05, 0.95], abs=0.005)
    legend = result.plot_corner(None, Figure().subplots()).get_legend().get_texts()[-1]
    assert legend.get_text() == f"truth (joint p = {result.summary['truth']['p_value']:.2g})"
    assert "joint probability" in result._repr_html_()


def test_the_legend_of_profiles_leaves_a_users_layout_alone(result):
    figure = Figure((7, 2.2), layout="constrained")
    axes = result.plot_profiles(
        None, figure.subplots(1, 3), ["temperature", "entropy", "cooling_time"]
    )
    figure.draw_without_rendering()
    assert min(each.get_position().width for each in axes) > 0.22
    legend = axes[0].get_legend().get_window_extent()
    assert all(axes[0].bbox.contains(*corner) for corner in legend.corners())


def test_the_signal_of_a_small_cluster_follows_its_emission_measure():
    """All its light is selected, and with β = 1, ∫ n² dV has a closed form."""
    changes = {"icm.density.beta": 1, "icm.density.core_radius": "15 kpc", "icm.extent": "1 arcmin"}
    run = load_run(STORED / "cluster.yaml", changes | {"selection.cross_dispersion": [-2, 2]})
    values, likelihood = run.parameters.values(), Problem(run, 1).likelihood()
    table = derive(run.source, [values]).profiles
    best = np.array([values[each.name] for each in run.parameters.free])
    x = table["radius_kpc"] / 15
    inside = np.arctan(x) + x * (x**2 - 1) / (1 + x**2) ** 2
    np.testing.assert_allclose(
        signal_within(table, likelihood, best), inside / inside.max(), atol=0.02
    )
    density = table["quantity"] == "electron_density"
    np.testing.assert_allclose(
        true_profiles(table, run)[density], 0.04 * (1 + x[density] ** 2) ** -1.5, rtol=1e-6
    )


@pytest.mark.parametrize(
    ("truth", "words"),
    [
        ([2.3, 2.3, 2.3, 0.0], "Singly, 3 of the 4 lie over 2 σ out"),
        ([0.7, -0.7, 0.0, 0.0], "p < 5e-05: the posterior excludes it"),
        ([0.0, 0.0, 0.0, 2.5], "as likely as 1.3 σ"),
    ],
)
def test_the_joint_probability_is_that_of_chi_squared(truth, words):
    """Three parameters that are correlated at 0.98, and one that only its prior limits."""
    normal = stats.multivariate_normal(cov=0.98 + 0.02 * np.eye(3))
    random = np.random.default_rng(1)
    draws = np.column_stack([normal.rvs(20_000, random), random.normal(size=20_000)])
    priors = [*[Uniform(-9, 9)] * 3, Normal(0, 1)]
    posterior = SimpleNamespace(
        parameters=[SimpleNamespace(prior=each) for each in priors],
        pooled=draws,
        log_likelihood=normal.logpdf(draws[:, :3]),
        ess=np.full(4, 20_000),
    )
    entry = truth_entry(posterior, np.array(truth), lambda at: normal.logpdf(at[:3]))
    squared = truth[:3] @ np.linalg.solve(normal.cov, truth[:3]) + truth[3] ** 2
    assert entry["p_value"] == pytest.approx(stats.chi2.sf(squared, 4), abs=0.01)
    assert words in " ".join(truth_lines({"truth": entry, "parameters": priors}))
    assert truth_entry(posterior, np.array([10, 0, 0, 0]), lambda _: 0)["p_value"] == 0


def test_the_style_serves_a_users_own_figures():
    with style.context("rgsbayes.paper"):
        assert pyplot.rcParams["pdf.fonttype"] == 42


def test_a_fits_table_marks_errors_that_are_only_a_guide():
    row = {"best": 0.5, "sd": 0.123, "unit": "arcmin"}
    lines = to_latex({"a.extent": row, "a.kT": row | {"doubt": "not linear"}}, "converged")
    sure, rough, _, note = lines.decode().splitlines()[5:9]
    assert r"& $0.50 \pm 0.12$ & arcmin \\" in sure
    assert r"\pm 0.12$\,$^\dagger$" in rough
    assert "only a guide" in note


def test_every_table_marks_a_number_that_the_prior_sets(result):
    marked = replace(result, summary=deepcopy(result.summary))
    assert "†" not in marked._repr_html_()
    marked.summary["derived"]["quantities"]["icm.flux"] |= {"set_by": "prior", "data_error": 2.0}
    (console := Console(width=200, record=True)).print(results_of(marked.summary))
    shown = marked._repr_html_(), console.export_text(), marked.to_latex(derived=True)
    for text, dagger in zip(shown, ("†", "†", r"\dagger"), strict=True):
        assert (text.count(dagger), "Set by the prior" in text) == (2, True)
    assert tuple(marked.derived["data_error", "set_by"][0]) == (2.0, "prior")


def test_only_free_form_gas_takes_a_model_over_it(cli):
    status, printed = cli("report", STORED / "panels-2", "--over", STORED / "fit-panels-2")
    assert (status, "has no free-form gas" in printed) == (2, True)
