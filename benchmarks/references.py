"""Reference posteriors for the suite, and a check of them that fits no proposal at all.

python benchmarks/references.py PROBLEM [TRAJECTORIES]
"""

import sys
import tempfile
from dataclasses import replace

import numpy as np

from rgsbayes.inference.hamiltonian.groups import GROUPS, WALKERS
from rgsbayes.inference.hamiltonian.warm_up import WarmUp
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.proposals.proposal import Proposal
from rgsbayes.inference.samplers.chains import Diagnosis
from rgsbayes.inference.samplers.survey import Survey
from rgsbayes.inference.search.modes import nearest_mode
from rgsbayes.inference.search.starts import search
from rgsbayes.inference.space import from_scores, log_posteriors, to_scores
from rgsbayes.statistics.weights import log_sum, resampled

_EFFECTIVE, _MOST_EVALUATIONS, _DRAWS = 8000, 120_000, 50_000
_TRAJECTORIES = 32_000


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
    log_evidence = pool.log_evidence - pool.scores.shape[1] / 2 * np.log(2 * np.pi)
    draws = from_scores(likelihood.parameters, pool.scores[resampled(pool.weights, _DRAWS)])
    return draws, survey.effective, float(log_evidence)


def long_walk(likelihood, groups, seed, trajectories=_TRAJECTORIES):
    """Draws, their effective number and ln Z, by Hamiltonian trajectories alone.

    ``groups`` only steer them, and no proposal takes part. ln Z is a direct integral, by importance
    sampling from a proposal that is fitted to the draws afterwards.
    """
    groups = replace(groups, seed=seed)
    count = trajectories // (GROUPS * WALKERS) // 20 * 20
    scores = groups.walk(Workers(likelihood), count).scores[:, count // 10 :]
    effective = float(Diagnosis.of(scores, np.empty(0)).ess.min())
    scores = scores.reshape(-1, scores.shape[3])
    proposal = Proposal.fitted(scores, np.full(len(scores), 1 / 3))
    points = proposal.draw(np.random.default_rng(seed), trajectories // 2)
    log_weights = log_posteriors(likelihood, points) - proposal.log_density(points)
    log_evidence = log_sum(log_weights) - np.log(len(points) * (2 * np.pi) ** (scores.shape[1] / 2))
    return from_scores(likelihood.parameters, scores), effective, float(log_evidence)


if __name__ == "__main__":
    from suite import load

    with tempfile.TemporaryDirectory() as folder:
        problem = load(sys.argv[1], 1, folder).likelihood()
    surveyed, _, theirs = long_survey(problem, 1001)
    some = np.random.default_rng(1).permutation(to_scores(problem.parameters, surveyed))[:800]
    peak = nearest_mode(problem, some[0])
    warm_up = WarmUp.begin(peak, some, log_posteriors(problem, some), 1)
    while not warm_up.is_done:
        warm_up.step(Workers(problem))
    walked, size, ours = long_walk(problem, warm_up.groups, 2, *map(int, sys.argv[2:]))
    print(f"Least ESS {size:.0f}; ln Z differs by {ours - theirs:+.2f}")
    ours, theirs = (np.percentile(each, [16, 50, 84], axis=0) for each in (surveyed, walked))
    sigma = (ours[2] - ours[0]) / 2
    print(f"{'':<32}shift/σ  width ratio")
    for i, parameter in enumerate(problem.parameters):
        shift, ratio = (theirs[1, i] - ours[1, i]) / sigma[i], np.ptp(theirs[:, i]) / 2 / sigma[i]
        print(f"{parameter.name:<32}{shift:+7.2f}{ratio:13.2f}")
