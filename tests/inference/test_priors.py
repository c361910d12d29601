import numpy as np
import pytest
from scipy import stats

from rgsbayes.errors import InputError
from rgsbayes.inference.parallel.cpus import available_cpus
from rgsbayes.inference.priors import LogUniform, Normal, Uniform


@pytest.mark.parametrize(
    ("prior", "reference"),
    [
        (Uniform(-1, 3), stats.uniform(-1, 4)),
        (LogUniform(1e-3, 20), stats.loguniform(1e-3, 20)),
        (Normal(1, 2), stats.norm(1, 2)),
        (Normal(1, 2, 0, 4), stats.truncnorm(-0.5, 1.5, 1, 2)),
    ],
)
def test_priors_match_scipy(prior, reference):
    unit = np.linspace(0.001, 0.999, 25)
    values = prior.from_unit(unit)
    np.testing.assert_allclose(values, reference.ppf(unit), atol=1e-12)
    np.testing.assert_allclose(prior.to_unit(values), unit)
    probes = np.append(values, [-30, 30])
    np.testing.assert_allclose(prior.log_density(probes), reference.logpdf(probes))
    ends = prior.from_unit(np.array([0.0, 1.0]))
    assert np.isfinite(ends).all()
    assert prior.bounds[0] <= ends[0] < ends[1] <= prior.bounds[1]


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        (Uniform, (2, 1)),
        (Uniform, (0, np.inf)),
        (LogUniform, (0, 1)),
        (Normal, (1, 0)),
        (Normal, (-10, 1, 0)),
    ],
)
def test_impossible_priors_are_refused(kind, arguments):
    with pytest.raises(InputError, match="prior"):
        kind(*arguments)


def test_a_schedulers_grant_limits_the_cpus(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert available_cpus() == 1
