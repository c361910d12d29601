"""A stored result in the installed ArviZ. ``.ci/arviz`` runs this file with ArviZ 1.x too."""

from pathlib import Path

import arviz
import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import pyplot

from rgsbayes import open_result

STORED = Path(__file__).parents[1] / "stored" / "result-1"
IS_NEW = not arviz.__version__.startswith("0.")


@pytest.fixture(scope="module")
def data():
    return arviz.from_netcdf(STORED / "posterior.nc")


def test_the_summary_agrees(data):
    result = open_result(STORED)
    table = arviz.summary(data, round_to="none")
    assert table.equals(arviz.summary(result.to_arviz(), round_to="none"))
    for name, row in result.summary["parameters"].items():
        assert table.loc[name, "sd"] == pytest.approx(row["sd"], rel=0.01)
        assert table.loc[name, "r_hat"] == pytest.approx(row["r_hat"], abs=1e-3)


# A line in one bin makes that bin influential, of which ArviZ rightly warns.
@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_loo_counts_the_parameters(data):
    loo = arviz.loo(data)
    elpd, parameters = (loo.elpd, loo.p) if IS_NEW else (loo.elpd_loo, loo.p_loo)
    assert 1 < parameters < 4  # two are measured, and one is held at a bound
    total = data.sample_stats["total_log_likelihood"]
    assert float(total.mean()) - 4 < elpd < float(total.mean())


def test_the_predictive_and_prior_plots(data):
    mpl.use("agg")
    if IS_NEW:
        arviz.plot_ppc_dist(data, kind="ecdf", num_samples=5, backend="matplotlib")
    else:
        arviz.plot_ppc(data, num_pp_samples=5, kind="cumulative")
    assert len(pyplot.gcf().axes[0].lines) > 5
    (arviz.plot_prior_posterior if IS_NEW else arviz.plot_dist_comparison)(data)
    assert len(pyplot.gcf().axes) >= 3
    pyplot.close("all")
    assert np.mean(data.prior["icm.temperature.kT"]) == pytest.approx(1.25, abs=0.05)
