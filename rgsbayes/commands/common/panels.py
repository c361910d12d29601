"""From the bins of data sets, and a model of them, to the panels of figures."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.commands.common.components import by_component
from rgsbayes.datasets.base import DataSet, series_of
from rgsbayes.datasets.views import Series
from rgsbayes.likelihood.budget.marginal import MarginalLikelihood
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.store.panels import Panel
from rgsbayes.source.parameter import Values
from rgsbayes.statistics.base import Statistic


class Panels:
    """Those of all data sets, with the model at some values."""

    def __init__(self, problem: Problem, likelihood: JointLikelihood, values: Values) -> None:
        sources, backgrounds = likelihood.parts(values)
        areas = _area_factors(likelihood, values)
        shares = by_component(likelihood, values) if len(likelihood.source.components) > 1 else {}
        self._each: list[tuple[str, Panel, sparse.csr_array, list[NDArray]]] = []
        for name, data in problem.data.items():
            statistic, source = likelihood.statistics[name], sources[name].astype(float)
            parts = {each: part * areas.get(name, 1) for each, part in shares.get(name, {}).items()}
            for series in series_of(data, likelihood.source, values):
                made = _panel(data, statistic, series, source, source + backgrounds[name], parts)
                self._each.append((name, *made, []))

    def add_draw(self, means: Mapping[str, NDArray]) -> None:
        """Take the expected data of one of a posterior's draws, by data set."""
        for name, _, summing, draws in self._each:
            draws.append((summing @ means[name]).astype(np.float32))

    def finished(self) -> list[Panel]:
        return [
            replace(panel, draws=np.array(draws)) if draws else panel
            for _, panel, _, draws in self._each
        ]


def _area_factors(likelihood: JointLikelihood, values: Values) -> dict[str, NDArray]:
    """What marginalised terms multiply all light by. What they add to lines is in no component."""
    if not isinstance(likelihood, MarginalLikelihood):
        return {}
    brightness = likelihood.terms.brightness(likelihood.folded(values).source)
    return likelihood.bins.split(likelihood.solution(values).prediction.gain / brightness)


def _panel(
    data: DataSet,
    statistic: Statistic,
    series: Series,
    source: NDArray,
    expected: NDArray,
    parts: Mapping[str, NDArray],
) -> tuple[Panel, sparse.csr_array]:
    """The panel, and the matrix from the statistic's bins to its own."""
    ends, interval = np.unique(np.column_stack([series.lo, series.hi]), axis=0, return_inverse=True)
    weights = series.hi - series.lo if series.is_density else np.ones(len(series.bins))
    shape = len(ends), len(statistic.observed)
    seen = sparse.csr_array((weights, (interval.ravel(), series.bins)), shape=shape)
    summing = sparse.csr_array(seen @ _less_background_region(statistic, data.size))
    mean, squares = statistic.mean(expected), summing.power(2)
    background = summing @ (mean - source)
    is_net = shape[1] > data.size
    flat = np.zeros(0) if series.flat is None else series.flat
    columns = {
        "observed": summing @ statistic.observed,
        "best": summing @ mean,
        "background": background * (not is_net),
        "subtracted": seen @ (mean - source) * is_net,
        "variance": squares @ statistic.variance(expected),
        "scatter": squares @ statistic.variance(statistic.observed),
        "flat": summing @ np.pad(flat, (0, shape[1] - len(flat))),
    }
    components = {name: summing @ part for name, part in parts.items()}
    lo, hi = ends.T
    panel = Panel(series.labels, lo, hi, columns, components, None, data.title, series.is_density)
    return panel, summing


def _less_background_region(statistic: Statistic, size: int) -> sparse.csr_array:
    """The matrix that subtracts any such region, scaled to the source's.

    Its noise then enters the error bars, and the points do not depend on the model.
    """
    count = len(statistic.observed)
    same = sparse.eye_array(count, format="csr")
    if count == size or (form := statistic.poisson_form()) is None:
        return same
    under, beside = np.split(form.background, 2)
    ratio = np.divide(under, beside, out=np.zeros(size), where=beside > 0)
    return sparse.csr_array(same - sparse.diags_array(ratio, offsets=size, shape=(count, count)))
