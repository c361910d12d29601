"""The quick sampler of ``calibrate``, on posteriors whose tails are known."""

import numpy as np
import pytest
from analytic import Banana, Skewed
from scipy import stats

from rgsbayes.inference.samplers.importance import importance_sample
from rgsbayes.inference.search.modes import find_mode


@pytest.mark.parametrize(
    ("likelihood", "laws"),
    [
        (Skewed(), [stats.expon, stats.halfnorm, stats.lognorm(0.7)]),
        (Banana(3), [stats.norm, None, stats.norm]),
    ],
    ids=["skewed", "banana"],
)
def test_a_95_per_cent_interval_holds_95_per_cent(likelihood, laws):
    generator, held = np.random.default_rng(1), []
    mode = find_mode(likelihood, generator)
    for _ in range(40):
        if found := importance_sample(likelihood, mode, generator):
            ends = np.percentile(found[0], [2.5, 97.5], axis=0).T
            held.append([np.ptp(law.cdf(own)) for law, own in zip(laws, ends, strict=True) if law])
    assert len(held) > 30
    np.testing.assert_allclose(np.mean(held, axis=0), 0.95, atol=0.007)
