"""The numbers that replicates keep: the parameters that users name, and free-form gas by zone."""

import numpy as np
from numpy.typing import NDArray

from rgsbayes.config.run import Run
from rgsbayes.inference.priors import ordinary
from rgsbayes.source.components.free_form import by_gas, free_forms


def quoted_units(run: Run) -> dict[str, str]:
    units = {each.name: each.unit for each in ordinary(run.parameters.free)}
    for gas in free_forms(run.source.components):
        units |= {f"{gas.name}.{each.name}": each.unit for each in gas.reported.sums(None)}
    return units


def quoted(run: Run, vectors: NDArray) -> NDArray:
    """From rows of the free parameters to rows in the order of `quoted_units`."""
    gases, columns = (
        free_forms(run.source.components),
        [vectors[:, : len(ordinary(run.parameters.free))]],
    )
    for gas, latents in zip(gases, by_gas(gases, vectors), strict=True):
        weights = np.array([each.weights for each in gas.reported.sums(None)])
        columns.append(gas.prior.amounts(latents) @ weights.T)
    return np.hstack(columns)
