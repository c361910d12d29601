"""Reference posteriors for the suite: by importance sampling, or by trajectories alone."""

from dataclasses import replace

import numpy as np

from rgsbayes.inference.hamiltonian.groups import GROUPS, WALKERS
from rgsbayes.inference.hamiltonian.warm_up import WarmUp
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.proposals.proposal import Proposal
from rgsbayes.inference.samplers.chains import Diagnosis
from rgsbayes.inference.samplers.survey import Survey
from rgsbayes.inference.search.starts import search
from rgsbayes.inference.space import from_scores, log_posteriors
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


def tuned_groups(likelihood, seed):
    """From a search and four rounds of a survey of their own."""
    workers = Workers(likelihood)
    survey = Survey.begin(search(workers, seed), seed)
    while len(survey.efficiencies) < 4 and not survey.is_done:
        survey.step(workers)
    pool = survey.pool
    picked = pool.heaviest(np.arange(len(pool.heights)), 800, np.random.default_rng(1))
    warm_up = WarmUp.begin(survey.peaks[0], pool.scores[picked], pool.heights[picked], seed)
    while not warm_up.is_done:
        warm_up.step(workers)
    return warm_up.groups


def long_walk(likelihood, groups, seed):
    """Draws, their effective number and ln Z, by Hamiltonian trajectories alone.

    ``groups`` only steer them, and no proposal takes part. ln Z is a direct integral, by importance
    sampling from a proposal that is fitted to the draws afterwards.
    """
    groups = replace(groups, seed=seed)
    count = _TRAJECTORIES // (GROUPS * WALKERS) // 20 * 20
    scores = groups.walk(Workers(likelihood), count).scores[:, count // 10 :]
    effective = float(Diagnosis.of(scores, np.empty(0)).ess.min())
    scores = scores.reshape(-1, scores.shape[3])
    proposal = Proposal.fitted(scores, np.full(len(scores), 1 / 3))
    points = proposal.draw(np.random.default_rng(seed), _TRAJECTORIES // 2)
    log_weights = log_posteriors(likelihood, points) - proposal.log_density(points)
    log_evidence = log_sum(log_weights) - np.log(len(points) * (2 * np.pi) ** (scores.shape[1] / 2))
    return from_scores(likelihood.parameters, scores), effective, float(log_evidence)
