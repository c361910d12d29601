"""Errors of ordinary size mislead a plain fit of the demo, and not a marginalised one."""

import numpy as np
import pytest
from photons import DEMO
from wrong_truths import ERRORS, WrongTruths

import rgsbayes
from rgsbayes.commands.assessment import assess
from rgsbayes.inference.search.best_fit import nearest_fit
from rgsbayes.likelihood.budget.marginal import marginalised

pytestmark = pytest.mark.slow


class Fits:
    def __init__(self):
        self.problem = rgsbayes.load(DEMO, workers=1)._problem
        self.likelihood = self.problem.likelihood()
        self.names = [each.name for each in self.likelihood.parameters]
        self.truths = WrongTruths(self.problem)
        truth = self.problem.run.parameters.values()
        self.plain = np.array([truth[name] for name in self.names])
        self.plain, self.marginal = self.of(self.likelihood.statistics)
        errors = assess(self.problem, self.likelihood, self.plain, False).errors
        self.statistical = np.array([errors[name].parts["statistical"] for name in self.names])
        self.total = np.array([np.hypot.reduce([*errors[n].parts.values()]) for n in self.names])

    def of(self, statistics):
        likelihood = self.likelihood.with_data(statistics)
        plain = nearest_fit(likelihood, self.plain).vector
        marginal = marginalised(likelihood, self.problem.budget(likelihood), plain)
        return plain, nearest_fit(marginal, marginal.anchor).vector


@pytest.fixture(scope="module")
def fits():
    return Fits()


def test_no_error_is_more_than_five_times_the_statistical(fits):
    ratios = dict(zip(fits.names, fits.total / fits.statistical, strict=True))
    print({name: round(float(ratio), 1) for name, ratio in ratios.items()})
    del ratios["icm.redshift"]
    assert 2 < max(ratios.values()) <= 5


@pytest.mark.parametrize("error", ERRORS)
def test_no_parameter_moves_far(fits, error):
    plain, marginal = fits.of(fits.truths.statistics(**ERRORS[error]))
    misled = np.abs(plain - fits.plain) / fits.statistical
    left = np.abs(marginal - fits.marginal) / fits.total
    worst = [f"{fits.names[each.argmax()]} {each.max():.1f} σ" for each in (misled, left)]
    print(f"{error}: plain {worst[0]}; marginalised {worst[1]}")
    assert left.max() <= 1.5
    assert misled.max() > max(1, left.max())
