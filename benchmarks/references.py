"""Reference posteriors for the suite, and a check of them that fits no proposal at all.

python benchmarks/references.py PROBLEM [EVALUATIONS]
"""

import sys
import tempfile

import emcee
import numpy as np
from scipy.special import ndtr

from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.samplers.survey import Survey
from rgsbayes.inference.search.starts import search
from rgsbayes.inference.space import from_scores, from_unit, log_posteriors, to_scores
from rgsbayes.statistics.weights import log_sum, resampled

_EFFECTIVE, _MOST_EVALUATIONS, _DRAWS = 8000, 120_000, 50_000


def long_survey(likelihood, seed):
    """Draws, their effective number and ln Z, by importance sampling from a search of its own.

    No Markov chain takes part, and ln Z is a direct integral.
    """
    workers = Workers(likelihood)
    survey = Survey.begin(search(workers, seed), seed)
    while not survey.is_done:
        survey.step(workers)
    pool, generator = survey.pool, np.random.default_rng(seed)
    while survey.effective < _EFFECTIVE and len(pool.heights) < _MOST_EVALUATIONS:
        scores = survey.proposal.draw(generator, max(3000, len(pool.heights) // 4))
        survey.learn_from(workers, scores, log_posteriors(likelihood, scores))
    log_evidence = log_sum(pool.heights - pool.log_drawn) - pool.scores.shape[1] / 2 * np.log(
        2 * np.pi
    )
    draws = from_scores(likelihood.parameters, pool.scores[resampled(pool.weights, _DRAWS)])
    return draws, survey.effective, float(log_evidence)


def plain_walk(likelihood, starts, evaluations):
    """emcee's differential evolution alone, in the priors' unit cube. A fifth is burn-in."""
    parameters = likelihood.parameters

    def height(unit):
        if not ((unit > 0) & (unit < 1)).all():
            return -np.inf
        return likelihood.log_likelihood(from_unit(parameters, unit))

    count, size = starts.shape
    sampler = emcee.EnsembleSampler(
        count, size, height, moves=emcee.moves.DEMove(0.6, 1 / size**0.5 / 2)
    )
    sampler.random_state = np.random.RandomState(1).get_state()
    sampler.run_mcmc(ndtr(to_scores(parameters, starts)), evaluations // count)
    steps = sampler.get_chain(discard=evaluations // count // 5)
    times = emcee.autocorr.integrated_time(steps, tol=0)
    return from_unit(parameters, steps.reshape(-1, size)), steps[..., 0].size / times


if __name__ == "__main__":
    from suite import load

    with tempfile.TemporaryDirectory() as folder:
        problem = load(sys.argv[1], 1, folder).likelihood()
    surveyed = long_survey(problem, 1001)[0]
    some = np.random.default_rng(1).choice(np.unique(surveyed, axis=0), 64, replace=False)
    walked, sizes = plain_walk(problem, some, int(sys.argv[2]) if sys.argv[2:] else 500_000)
    ours, theirs = (np.percentile(each, [16, 50, 84], axis=0) for each in (surveyed, walked))
    sigma = (ours[2] - ours[0]) / 2
    print(f"{'':<32}shift/σ  its error  width ratio")
    for i, parameter in enumerate(problem.parameters):
        shift, ratio = (theirs[1, i] - ours[1, i]) / sigma[i], np.ptp(theirs[:, i]) / 2 / sigma[i]
        print(f"{parameter.name:<32}{shift:+7.2f}{1.25 / sizes[i] ** 0.5:11.2f}{ratio:13.2f}")
