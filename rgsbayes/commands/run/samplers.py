"""From a run's settings to its sampler and budget, and whether it can be sampled."""

from rgsbayes.config.likelihood import TWO_SAMPLE
from rgsbayes.config.run import Run, count_free
from rgsbayes.errors import InputError
from rgsbayes.inference.priors import has_latents
from rgsbayes.inference.samplers.registry import HAMILTONIAN, sampler_named


def sampler_of(run: Run) -> str:
    return HAMILTONIAN if has_latents(run.parameters.free) else run.sampler.name


def budget_of(run: Run) -> int:
    """The evaluations after which it gives up."""
    kind = sampler_named(sampler_of(run))
    return run.sampler.max_evaluations or kind.default_budget(len(run.parameters.free))


def check_can_sample(run: Run) -> None:
    size, live_points = len(run.parameters.free), run.sampler.live_points
    if not size and run.likelihood.statistic in TWO_SAMPLE:
        count_free(run)
    if sampler_of(run) == HAMILTONIAN and run.sampler.name == "dynesty":
        raise InputError(
            f"{run.path}: dynesty cannot sample the {size} parameters of free-form gas. Leave "
            "sampler.name out, and Hamiltonian trajectories will."
        )
    if live_points is not None and live_points <= 2 * size:
        raise InputError(
            f"{run.path}: sampler.live_points must exceed twice the {size} free parameters"
        )
