"""The posterior of any likelihood, in memory."""

from dataclasses import replace

from rgsbayes.inference.parallel.workers import open_workers
from rgsbayes.inference.samplers.mcmc import Mcmc
from rgsbayes.inference.search.starts import search


def sample(likelihood, seed=1, workers=1):
    """``details["evaluations"]`` gives the cost."""
    with open_workers(likelihood, workers) as pool:
        found = search(pool, seed)
        sampler = Mcmc(likelihood.parameters, found, seed)
        budget = Mcmc.default_budget(len(likelihood.parameters)) - found.evaluations
        sampler.run(pool, budget, lambda: None)
    posterior = sampler.posterior()
    details = posterior.details | {"evaluations": found.evaluations + sampler.evaluations}
    return replace(posterior, details=details, notes=found.notes + posterior.notes)
