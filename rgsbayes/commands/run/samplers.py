"""From a run's settings to its budget, and whether it can be sampled."""

from rgsbayes.config.likelihood import TWO_SAMPLE
from rgsbayes.config.run import Run, count_free
from rgsbayes.config.sampler import SamplerSettings
from rgsbayes.errors import InputError
from rgsbayes.inference.samplers.registry import sampler_named


def budget_of(settings: SamplerSettings, size: int) -> int:
    """The evaluations after which a run with ``size`` free parameters gives up."""
    return settings.max_evaluations or sampler_named(settings.name).default_budget(size)


def check_can_sample(run: Run) -> None:
    size, live_points = len(run.parameters.free), run.sampler.live_points
    if not size and run.likelihood.statistic in TWO_SAMPLE:
        count_free(run)
    if live_points is not None and live_points <= 2 * size:
        raise InputError(
            f"{run.path}: sampler.live_points must exceed twice the {size} free parameters"
        )
