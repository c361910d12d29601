"""What the figure of a cluster's profiles marks: the radii that the data reach, and the truth."""

import numpy as np
from astropy.table import Table
from numpy.typing import NDArray

from rgsbayes.commands.common.components import light_of
from rgsbayes.config.run import Run
from rgsbayes.forward.emission import Emission
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.source.components.base import Component
from rgsbayes.source.components.cluster import Cluster
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values


def signal_within(profiles: Table, likelihood: JointLikelihood, best: NDArray) -> NDArray:
    """For each row, the share of its cluster's signal that comes from gas inside that radius."""
    values = likelihood.parameter_set.from_vector(best)
    shares = np.full(len(profiles), np.nan)
    for cluster in likelihood.source.components:
        own = profiles["component"] == cluster.name
        if isinstance(cluster, Cluster) and own.any() and likelihood.smooth:
            signal = _signal_by_shell(cluster, likelihood, best)
            radii = profiles["radius_kpc"][own] / cluster.geometry(values)[0].kpc_per_arcmin
            inside = np.array([cluster.shells.share_within(radius) @ signal for radius in radii])
            shares[own] = np.clip(inside / signal.sum(), 0, 1) if signal.sum() > 0 else np.nan
    return shares


def true_profiles(profiles: Table, truth: Run) -> NDArray:
    """For each row, the value in the simulated source; NaN where that has none."""
    found, values = np.full(len(profiles), np.nan), truth.parameters.values()
    for component in truth.source.components:
        own = profiles["component"] == component.name
        if not own.any() or not (end_kpc := component.outer_radius_kpc(values)):
            continue
        radius_kpc = np.unique(np.asarray(profiles["radius_kpc"][own]))
        with np.errstate(divide="ignore", invalid="ignore"):
            for name, _, curve in component.profiles(values, radius_kpc):
                if (rows := own & (profiles["quantity"] == name)).any():
                    found[rows] = np.where(radius_kpc <= end_kpc, curve, np.nan)
    return found


def _signal_by_shell(cluster: Cluster, likelihood: JointLikelihood, best: NDArray) -> NDArray:
    """Each shell's part of the square of the cluster's signal to noise, over all data.

    Without a background, that is its counts.
    """
    values, source = likelihood.parameter_set.from_vector(best), likelihood.source.of([cluster])
    shells = [
        light_of(likelihood, _OneShell(source, values, shell, cluster.shells.count))
        for shell in range(cluster.shells.count)
    ]
    signal = np.zeros(len(shells))
    for name, expected in likelihood.expected(best).items():
        light = np.array([each[name] for each in shells])
        signal += light @ (light.sum(axis=0) * likelihood.statistics[name].weights(expected))
    return signal


class _OneShell(Emission):
    """A cluster's cells are one or more versions of its shells."""

    def __init__(self, source: SourceModel, values: Values, shell: int, count: int) -> None:
        super().__init__(source, values)
        self._shell, self._count = shell, count

    def absorbed(self, component: Component, grid: WavelengthGrid) -> NDArray[np.float32]:
        spectra = super().absorbed(component, grid)
        return spectra * (np.arange(spectra.shape[1]) % self._count == self._shell)
