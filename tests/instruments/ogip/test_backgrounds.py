"""Each kind of background gets its statistic, and leaves the source's flux unbiased."""

import numpy as np
import pytest
from inputs import warnings_of
from ogip_files import (
    EDGES_KEV,
    EXPOSURE_S,
    analysis_of,
    simulated,
    usual_counts,
    write_pha,
    write_rmf,
)
from scipy.special import gammaln, xlogy
from scipy.stats import norm

from rgsbayes.datasets.terms import Drawn
from rgsbayes.datasets.uncertainties import Uncertainties
from rgsbayes.errors import InputError

BAND = slice(100, 1100)
UNDER = np.full(1200, 12.0)
RATIO = np.linspace(0.2, 0.4, 1200)


def measured(folder, random):
    on, off = random.poisson(usual_counts() + UNDER), random.poisson(UNDER / RATIO)
    return {
        "file": write_pha(folder / "on.pha", {"COUNTS": on, "BACKSCAL": 2 * RATIO}, BACKSCAL=None),
        "background": write_pha(
            folder / "off.pha", {"COUNTS": off}, EXPOSURE=4 * EXPOSURE_S, AREASCAL=0.5
        ),
    }


def total(folder, random):
    return {
        "file": write_pha(folder / "on.pha", {"COUNTS": random.poisson(usual_counts() + UNDER)})
    }


def weighted(folder, random):
    off = 0.37 * random.poisson(UNDER / 0.37)
    columns = {"RATE": off / EXPOSURE_S, "STAT_ERR": np.sqrt(0.37 * off) / EXPOSURE_S}
    return total(folder, random) | {"background": write_pha(folder / "off.pha", columns)}


def template(folder, random):
    background = write_pha(folder / "off.pha", {"RATE": (UNDER / 1.3 + 0.01) / EXPOSURE_S})
    return total(folder, random) | {"background": background, "background_scale": 1.3}


def template_of_a_second(folder, random):
    """All its counts lie within rounding of 0."""
    rate = UNDER / 1.3 / EXPOSURE_S
    background = write_pha(folder / "off.pha", {"RATE": rate}, EXPOSURE=1.0)
    return total(folder, random) | {"background": background, "background_scale": 1.3}


def sides(folder, random):
    columns = {"COUNTS": random.poisson(usual_counts() + UNDER)}
    columns |= {
        "BACKGROUND_UP": random.poisson(4 * UNDER),
        "BACKGROUND_DOWN": random.poisson(5 * UNDER),
    }
    rows = {name: column[None] for name, column in columns.items()}
    return {"file": write_pha(folder / "on.pha", rows, BACKSCUP=4, BACKSCDN=5)}


def net(folder, random):
    on, off = random.poisson(usual_counts() + UNDER), random.poisson(UNDER / 0.3)
    columns = {"COUNTS": on - 0.3 * off, "STAT_ERR": np.sqrt(on + 0.09 * off)}
    return {"file": write_pha(folder / "on.pha", columns, HDUCLAS2="NET")}


def normal(folder, random):
    def file(name, mean, error):
        columns = {"RATE": random.normal(mean, error), "STAT_ERR": np.full(1200, error)}
        return write_pha(folder / name, {key: each / EXPOSURE_S for key, each in columns.items()})

    return {
        "file": file("on.pha", usual_counts() + UNDER, 1.5),
        "background": file("off.pha", UNDER, 1.0),
    }


def particles(folder, random):
    level = {"log_uniform": [0.01, 10], "value": 12 / 1e-3 / EXPOSURE_S}
    return weighted(folder, random) | {"particles": {"continuum": {"norm": level}}}


KINDS = [measured, weighted, template, template_of_a_second, sides, net, normal, particles]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_the_flux_and_the_scatter_are_right(tmp_path, usual, kind):
    analysis = analysis_of(usual | kind(tmp_path, np.random.default_rng(4)), uncertainties="report")
    fit = analysis.fit()
    row, goodness = fit["parameters"]["flat.norm"], fit["goodness"]
    assert abs(row["best"] - 0.03) < 3.5 * row["sd"] < 0.002
    assert goodness["p_value"] > 1e-3


@pytest.mark.parametrize("kind", KINDS)
def test_replicates_are_like_the_data(tmp_path, usual, kind):
    problem = analysis_of(usual | kind(tmp_path, np.random.default_rng(5)))._problem
    data, source, values = problem.data["d"], problem.run.source, problem.run.parameters.values()
    again = data.replicate(source, values, 1, None).observed
    for new, old in zip(
        *(np.reshape(each, (-1, 1000)) for each in (again, data.statistic.observed)), strict=True
    ):
        assert new.mean() == pytest.approx(old.mean(), abs=4 * old.std() * np.sqrt(2 / 1000))
    assert again[:1000].std() == pytest.approx(data.statistic.observed[:1000].std(), rel=0.15)
    drawn = [
        data.replicate(source, values, 1, Drawn(Uncertainties(), frozenset(), n)) for n in range(8)
    ]
    assert 0.03 < np.std([each.observed[:1000].sum() for each in drawn]) / again[:1000].sum() < 0.2


def test_a_level_for_each_bin_gives_the_w_statistic(tmp_path, usual):
    """The closed form of XSPEC's manual, appendix B."""
    analysis = analysis_of(
        usual | measured(tmp_path, np.random.default_rng(6)) | {"background_counts": 0}
    )
    on, off = np.split(analysis._problem.data["d"].statistic.observed, 2)
    source, ratio = usual_counts()[BAND], RATIO[BAND]
    half = (1 + ratio) / ratio * source - on - off
    beside = (np.sqrt(half**2 + 4 * (1 + ratio) / ratio * off * source) - half) / (2 * (1 + ratio))
    counts, means = np.append(on, off), np.append(source + ratio * beside, beside)
    expected = np.sum(xlogy(counts, means) - means - gammaln(counts + 1))
    assert analysis.log_likelihood() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("kind", [measured, total, template, net, normal, particles])
def test_background_counts_that_cannot_act_are_warned_of(tmp_path, usual, kind):
    section = usual | kind(tmp_path, np.random.default_rng(6)) | {"background_counts": 0}
    is_named = "background_counts is not applied" in warnings_of(analysis_of(section))
    assert is_named == (kind is not measured)


@pytest.mark.parametrize("has_response", [False, True])
def test_particles_pass_neither_the_area_nor_the_matrix(tmp_path, usual, has_response):
    given = {
        "continuum": {"norm": 0.2, "index": {"uniform": [-1, 2], "value": 0.5}},
        "lines": {
            "wide": {"energy": "6400 eV", "width": "10 eV", "rate": 0.01},
            "bare": {"energy": 6.9, "rate": 0.02},
        },
    }
    if has_response:
        given["response"] = write_rmf(
            tmp_path / "diagonal.rmf", [(EDGES_KEV, np.eye(1200, dtype="f4"))]
        )
    analysis = analysis_of(simulated(usual, 1e5, particles=given))
    table, edges = analysis.predict(), EDGES_KEV[100:1101]
    rates = 0.4 * np.sqrt(edges) + 0.01 * norm.cdf(edges, 6.4, 0.01)
    expected = 1e5 * np.diff(rates + 0.02 * norm.cdf(edges, 6.9, 0.002))
    np.testing.assert_allclose(table["background"][:750], expected[:750], 1e-3)
    assert table["background"][750:].sum() == pytest.approx(expected[750:].sum(), 1e-4)
    assert table["background"].max() == pytest.approx(expected.max(), 0.15)
    mean = table["source"] + table["background"]
    assert np.mean((table["observed"] - mean) ** 2 / mean) == pytest.approx(1, abs=0.15)
    flat = analysis.predict({"d.particles.continuum.index": 0})
    assert flat["background"][0] == pytest.approx(20, 1e-3)


def test_backgrounds_that_cannot_serve_are_refused(tmp_path, usual, counts):
    def off(**keywords):
        return {"background": write_pha(tmp_path / "off.pha", {"COUNTS": counts + 1}, **keywords)}

    for keys, message in (
        (lambda: {"background": usual["file"]}, "file and background are the same"),
        (lambda: off() | {"header": {"HDUCLAS2": "BKG"}}, "are swapped"),
        (lambda: off(BACKSCAL=None), "it has no BACKSCAL"),
        (lambda: off(BACKSCAL=0), "BACKSCAL is not positive"),
        (lambda: off() | net(tmp_path, np.random.default_rng(7)), "already background-subtracted"),
    ):
        with pytest.raises(InputError, match=message):
            analysis_of(usual | keys())


def test_two_sample_statistics_do_not_take_a_background_spectrum(tmp_path, usual):
    section = usual | particles(tmp_path, np.random.default_rng(8))
    with pytest.raises(InputError, match="holds counts with a measured background"):
        analysis_of(section, likelihood={"statistic": "cvm"})
