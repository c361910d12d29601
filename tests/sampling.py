"""The posterior of any likelihood, in memory, by way of the real search."""

from dataclasses import replace

from rgsbayes.config.sampler import SamplerSettings
from rgsbayes.inference.parallel.workers import open_workers
from rgsbayes.inference.samplers.registry import sampler_named
from rgsbayes.inference.search.starts import search


def sample(likelihood, seed=1, workers=1, pause=lambda sampler: None, **settings):
    """``details["evaluations"]`` gives the cost."""
    options = SamplerSettings(seed=seed, **settings)
    kind = sampler_named(options.name)
    with open_workers(likelihood, workers) as pool:
        found = search(pool, seed)
        sampler = kind.start(likelihood.parameters, found, options)
        budget = options.max_evaluations or kind.default_budget(len(likelihood.parameters))
        sampler.run(pool, budget - found.evaluations, lambda: pause(sampler))
    posterior = sampler.posterior()
    details = posterior.details | {"evaluations": found.evaluations + sampler.evaluations}
    return replace(posterior, details=details, notes=found.notes + posterior.notes)
