"""Log-normal, bounded and tabulated priors."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from models import run_of, written
from rgsbayes.config.run import load_run

HOT = {"kind": "plasma", "kT": {"uniform": ["1000 eV", "4000 eV"], "value": 3000}, "norm": 0.01}
#: In log₁₀: a median of 2 and 0.5 dex, between 1 and 8.
_CUT = stats.truncnorm(np.log10(1 / 2) / 0.5, np.log10(8 / 2) / 0.5, np.log10(2), 0.5)
CUT_LOG_NORMAL = SimpleNamespace(
    ppf=lambda unit: 10 ** _CUT.ppf(unit),
    logpdf=lambda x: _CUT.logpdf(np.log10(x)) - np.log(x * np.log(10)),
)


@pytest.mark.parametrize(
    ("prior", "reference"),
    [
        ({"log_normal": [2, 0.1]}, stats.lognorm(0.1 * np.log(10), scale=2)),
        ({"normal": [2, 1], "bounds": [1.5, "4000 eV"]}, stats.truncnorm(-0.5, 2, 2, 1)),
        ({"log_normal": [2, 0.5], "bounds": [1, "8000 eV"]}, CUT_LOG_NORMAL),
        ({"tabulated": [[1, 0], [2, 7], [5, 0]]}, stats.triang(0.25, 1, 4)),
        ({"tabulated": "prior.csv"}, stats.trapezoid(0.25, 0.5, 1000, 4000)),
    ],
)
def test_further_priors_are_scipy_s(tmp_path, prior, reference):
    (tmp_path / "prior.csv").write_text("value [eV],density\n1000,0\n2000,3\n3000,3\n5000,0\n")
    run = run_of(tmp_path, {"hot": HOT, "cool": HOT | {"kT": prior}})
    found, unit = run.parameters.free[1].prior, np.linspace(0.001, 0.999, 51)
    values = found.from_unit(unit)
    np.testing.assert_allclose(values, reference.ppf(unit), rtol=1e-6)
    np.testing.assert_allclose(found.to_unit(values), unit, rtol=1e-6)
    np.testing.assert_allclose(found.log_density(values), reference.logpdf(values), atol=1e-6)
    (tmp_path / "again.yaml").write_text(json.dumps(run.resolved))
    assert load_run(tmp_path / "again.yaml").parameters.free == run.parameters.free


def test_an_override_gives_a_log_normal_s_median_the_unit_but_not_its_width(tmp_path):
    run = load_run(written(tmp_path, {"hot": HOT}), {"hot.kT": {"log_normal": [2000, 0.1]}})
    assert (str(run.parameters.free[0].prior), run.parameters.free[0].unit) == (
        "log_normal [2000, 0.1 dex]",
        "eV",
    )
