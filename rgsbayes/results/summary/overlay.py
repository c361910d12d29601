"""A parametric cluster's gas in the zones and bins of free-form gas, to be drawn over it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.numerics.thinning import evenly
from rgsbayes.results.store.free_form import StoredGas
from rgsbayes.results.store.stored import StoredResult
from rgsbayes.results.summary.stored_run import draw_rows, stored_model
from rgsbayes.source.components.cluster import Cluster
from rgsbayes.source.gas.temperature_grid import TemperatureGrid
from rgsbayes.source.parameter import Values

_SHELLS, _MOST_DRAWS = 256, 40


class Parametric(NamedTuple):
    """A result's clusters, and some draws of its values."""

    name: str
    clusters: Sequence[Cluster]
    draws: Sequence[Values]


def parametric_of(result: StoredResult) -> Parametric:
    """Of a posterior, or of a fit."""
    run = stored_model(result.summary["provenance"])
    rows, completed = draw_rows(
        run, result.all_samples if "posterior" in result.tree else result.all_best
    )
    values = [completed(row) for row in evenly(rows, _MOST_DRAWS)]
    name = result.folder.resolve().name
    if not (clusters := [each for each in run.source.components if isinstance(each, Cluster)]):
        raise InputError(f"{name} has no component of kind 'cluster' to draw over free-form gas")
    return Parametric(name, clusters, values)


def zone_norms(model: Parametric, gas: StoredGas) -> NDArray:
    """XSPEC norms [zone, temperature] of its clusters: the median over the draws.

    Zones are spheres, or for a map cylinders, about each cluster's own centre. What lies beyond
    the last is left out.
    """
    edges_kev, outer = gas["temperature_edges"], gas["zone_edges"][1:, None]
    grid = TemperatureGrid(edges_kev[0], edges_kev[-1], len(edges_kev) - 1)

    def of(cluster: Cluster, values: Values) -> NDArray:
        edges, radii, kt_kev, norms = _in_shells(cluster, values)
        inside = np.clip((outer - edges[:-1]) / np.diff(edges), 0, 1)
        if gas.is_map:
            inside = 1 - np.sqrt(np.maximum(1 - (outer / radii) ** 2, 0))
        return np.diff(inside, axis=0, prepend=0) @ norms.T @ grid.shares(kt_kev)

    return np.median([sum(of(c, values) for c in model.clusters) for values in model.draws], axis=0)


def temperature_curves(model: Parametric, radius_arcmin: NDArray) -> list[NDArray]:
    """Each cluster's median kT at these radii, and NaN beyond its extent."""

    def of(cluster: Cluster, values: Values) -> NDArray:
        gas = cluster.in_shells(values, _SHELLS)[1]
        return np.interp(radius_arcmin, gas.radius_arcmin, gas.kt_kev, right=np.nan)

    return [
        np.median([of(each, values) for values in model.draws], axis=0) for each in model.clusters
    ]


def _in_shells(cluster: Cluster, values: Values) -> tuple[NDArray, ...]:
    """Edges and radii in arcmin, temperatures, and norms [temperature, shell]."""
    edges, gas = cluster.in_shells(values, _SHELLS)
    volume = 4 / 3 * np.pi * np.diff(edges**3)
    rows, norms, _ = cluster.phases(values, gas, volume)
    return edges, gas.radius_arcmin, cluster.abundances.table.temperatures_kev[rows], norms * volume
