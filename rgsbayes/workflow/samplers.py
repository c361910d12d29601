"""From a run's settings to its sampler and its budget."""

from rgsbayes.config.run import Run, count_free
from rgsbayes.config.sampler import SamplerSettings
from rgsbayes.errors import InputError
from rgsbayes.inference.mcmc import Mcmc, default_budget
from rgsbayes.inference.posterior import Sampler
from rgsbayes.inference.priors import FreeParameter
from rgsbayes.inference.search import Search

_NESTED_BUDGET = 10_000_000


def budget_of(settings: SamplerSettings, size: int) -> int:
    """The evaluations after which a run with ``size`` free parameters gives up."""
    default = default_budget(size) if settings.name == "emcee" else _NESTED_BUDGET
    return settings.max_evaluations or default


def check_can_sample(run: Run) -> None:
    size, live_points = count_free(run), run.sampler.live_points
    if live_points is not None and live_points <= 2 * size:
        raise InputError(
            f"{run.path}: sampler.live_points must exceed twice the {size} free parameters"
        )


def make_sampler(
    settings: SamplerSettings, parameters: tuple[FreeParameter, ...], found: Search
) -> Sampler:
    if settings.name == "emcee":
        return Mcmc(parameters, found, settings.seed)
    from rgsbayes.inference.nested import Nested  # dynesty is slow to import

    return Nested(parameters, settings.seed, settings.live_points, settings.dynamic)
