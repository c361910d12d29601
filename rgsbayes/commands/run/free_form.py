"""What is stored of free-form gas beside its draws."""

from typing import Any

import numpy as np
import xarray as xr

from rgsbayes.commands.run.job import Outcome
from rgsbayes.config.model.sky import Sky
from rgsbayes.config.run import Run
from rgsbayes.errors import InputError
from rgsbayes.formats.sky.frame import Frame
from rgsbayes.inference.hamiltonian.stand_in import effects_of_amounts
from rgsbayes.numerics.thinning import evenly
from rgsbayes.results.store.free_form import group_name
from rgsbayes.results.summary.free_form import Judge, gas_group, quoted_sums
from rgsbayes.source.components.free_form import FreeForm, free_forms
from rgsbayes.source.parameter import Values

_MOST_DRAWS, _FOR_EFFECTS = 2000, 200


def free_form_products(run: Run, outcome: Outcome) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
    """A group for each gas, and what to add to the rows of its derived quantities."""
    if not (gases := free_forms(run.source.components)):
        return {}, {}
    vectors = evenly(outcome.posterior.pooled, _MOST_DRAWS)
    draws: list[Values] = [run.parameters.from_vector(each) for each in vectors]
    effects = effects_of_amounts(outcome.likelihood, evenly(vectors, _FOR_EFFECTS))
    norms = [np.array([gas.emission_measure(each) for each in draws]) for gas in gases]
    groups, rows = {}, dict[str, Any]()
    for number, (gas, judge) in enumerate(zip(gases, Judge.of_all(norms, effects), strict=True)):
        centre = _centre(run, gas, run.parameters.from_vector(outcome.best))
        rates = [gas.norms_per_rate(each) for each in draws]
        groups[group_name(number)] = gas_group(gas, judge, rates, centre)
        rows |= quoted_sums(gas, judge, rates)
    return groups, rows


def _centre(run: Run, gas: FreeForm, values: Values) -> tuple[float, float] | None:
    """Of its places on the sky, at these values; None if nothing gives it."""
    try:
        centre = Sky(run.source.centre_deg, run.data).centre
    except InputError:
        return None
    if gas.placement is None:
        return centre
    lengths = np.array([each(values) for each, _ in gas.placement.offset.steps])
    south, east = gas.placement.offset.arcmin(lengths)
    ra_deg, dec_deg = Frame(centre).positions(east, -south).tolist()
    return ra_deg, dec_deg
