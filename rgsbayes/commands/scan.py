"""The profile of the statistic over one or two parameters, and ``scan.ecsv``."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from rgsbayes.commands.common.optimum import find_best, fit_notes
from rgsbayes.errors import InputError
from rgsbayes.inference.likelihood import Likelihood
from rgsbayes.inference.parallel.workers import Workers, open_workers
from rgsbayes.inference.priors import FreeParameter, LogUniform, ordinary
from rgsbayes.inference.search.best_fit import Optimum
from rgsbayes.inference.search.modes import laplace_covariance
from rgsbayes.inference.search.profile import Profiler, interval
from rgsbayes.inference.space import from_scores, to_scores
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.report.exports import ecsv_bytes
from rgsbayes.results.store.files import write_figure, write_new
from rgsbayes.syntax.parameters import ParameterSet
from rgsbayes.syntax.text import suggestion

FORMAT = 1
_POINTS = {1: 21, 2: 13}
_MOST_POINTS = 1000
_REACH = 3.8  # σ to either side
_LOWER_THAN_BEST = 0.1

Range = tuple[float, float]


def run_scan(
    problem: Problem,
    folder: Path | None,
    names: Sequence[str],
    ranges: Sequence[Any],
    points: int | None,
    seed: int,
) -> Table:
    """A row a point, with every free parameter's best value there. ``meta`` has the intervals."""
    parameters, axes = problem.run.parameters.free, _axes(problem, names)
    ranges = _read_ranges(problem.run.parameters, axes, ranges)
    points = _POINTS[len(axes)] if points is None else points
    if not 3 <= points <= _MOST_POINTS:
        raise InputError(f"a scan has 3 to {_MOST_POINTS} points on an axis, not {points}")
    likelihood, best = find_best(problem, "auto", seed)
    covariance = np.eye(len(parameters))  # the priors'
    with open_workers(likelihood, problem.threads) as pool:
        if likelihood.smooth:
            covariance = laplace_covariance(likelihood, to_scores(parameters, best.vector))
        profiler = Profiler(best.vector, covariance)
        ranges = ranges or [_default_range(pool, profiler, best, axis) for axis in axes]
        grids = [
            _grid(parameters[axis], ends, points) for axis, ends in zip(axes, ranges, strict=True)
        ]
        profiles = [
            pool.map(profiler, [{axis: place} for place in grid])
            for axis, grid in zip(axes, grids, strict=True)
        ]
        fits = profiles[0]
        if len(axes) == 2:
            fits = pool.map(profiler, [dict(zip(axes, at, strict=True)) for at in product(*grids)])

    notes = fit_notes(problem, likelihood, best)
    lowest = min([best, *fits, *profiles[0], *profiles[-1]], key=lambda each: each.cost)
    if (gain := best.cost - lowest.cost) > _LOWER_THAN_BEST:
        notes.append(f"The scan went {gain:.1f} below the fit in χ², and is measured from there.")
    if failed := sum(not each.converged for each in fits):
        notes.append(f"{failed} of {len(fits)} fits did not converge; their Δχ² may be too high.")
    summaries = {
        name: _summary(parameters[axis], axis, lowest, profile, notes)
        for name, axis, profile in zip(names, axes, profiles, strict=True)
    }
    meta = {
        "format": FORMAT,
        "statistic": problem.statistic,
        "converged": best.converged and not failed,
        "parameters": summaries,
        "adjustment": likelihood.correction and likelihood.correction.record,
        "notes": notes,
    }
    table = _table(ordinary(parameters), axes, fits, lowest.cost, meta)
    if folder:
        from rgsbayes.results.plots.error_plots import scan_chart  # matplotlib is slow to import

        write_new(folder / "scan.ecsv", ecsv_bytes(table))
        write_figure(folder, "scan", scan_chart(table).files())
    return table


def _axes(problem: Problem, names: Sequence[str]) -> list[int]:
    free = {each.name: each for each in ordinary(problem.run.parameters.free)}
    if len(names) not in _POINTS or len(set(names)) < len(names):
        raise InputError("a scan takes one parameter, or two different ones")
    for name in names:
        if name in problem.run.parameters.units and name not in free:
            raise InputError(f"{name} is fixed or tied. Give it a prior to scan it")
        if name not in free:
            raise InputError(f"there is no free parameter {name}. {suggestion(name, free)}")
    return [list(free).index(name) for name in names]


def _read_ranges(parameters: ParameterSet, axes: list[int], given: Sequence[Any]) -> list[Range]:
    """In each parameter's unit, from numbers or quantities."""
    is_paired = all(np.iterable(ends) and len([*ends]) == 2 for ends in given)
    if len(given) not in (0, len(axes)) or not is_paired:
        raise InputError("give a range for each scanned parameter, or for none, as (low, high)")
    ranges = []
    for axis, ends in zip(axes, given, strict=False):
        name, (least, most) = parameters.free[axis].name, parameters.free[axis].prior.bounds
        lower, upper = (parameters.values({name: end})[name] for end in ends)
        if not least <= lower < upper <= most:
            raise InputError(
                f"the range of {name}, {lower:g} to {upper:g}, must ascend and lie within its "
                f"prior, {least:g} to {most:g}"
            )
        ranges.append((lower, upper))
    return ranges


def _default_range(
    pool: Workers[Likelihood], profiler: Profiler, best: Optimum, axis: int
) -> Range:
    """Where Δχ² is about `_REACH`², or the prior ends. The curvature gives the first guess."""
    parameter = pool.held.parameters[axis]
    limits = from_scores((parameter,), np.array([[-5.0], [5.0]]))[:, 0]
    centre = float(best.vector[axis])
    score = np.clip(to_scores((parameter,), np.array([centre])), -3, 3)
    reach = _REACH * np.sqrt(profiler.covariance[axis, axis])
    step = np.ptp(from_scores((parameter,), np.array([score - reach, score + reach]))) / 2
    ends = []
    for side in (-1, 1):
        end = float(np.clip(centre + side * step, *limits))
        for _ in range(3):
            rise = profiler(pool.held, {axis: end}).cost - best.cost
            factor = np.clip(_REACH / np.sqrt(max(rise, 1e-9)), 0.1, 10)
            end = float(np.clip(centre + (end - centre) * factor, *limits))
            if abs(factor - 1) < 0.3 or end in limits:
                break
        ends.append(end)
    return ends[0], ends[1]


def _grid(parameter: FreeParameter, ends: Range, points: int) -> np.ndarray:
    return (np.geomspace if isinstance(parameter.prior, LogUniform) else np.linspace)(*ends, points)


def _summary(
    parameter: FreeParameter, axis: int, best: Optimum, profile: list[Optimum], notes: list[str]
) -> dict[str, Any]:
    """The intervals at Δχ² = 1 and 4. One that the scan does not close is added to the notes."""
    fits = list(profile)
    if fits[0].vector[axis] < best.vector[axis] < fits[-1].vector[axis]:
        fits = sorted([*fits, best], key=lambda each: each.vector[axis])
    places, costs = np.array([(each.vector[axis], each.cost) for each in fits]).T
    ends = [end for level in (1, 4) for end in interval(places, costs - best.cost, level)]
    if None in ends:
        notes.append(f"An interval of {parameter.name} does not close within the scanned range.")
    found = dict(zip(("lower", "upper", "lower_95", "upper_95"), ends, strict=True))
    return {"best": float(best.vector[axis]), **found, "unit": parameter.unit}


def _table(
    parameters: Sequence[FreeParameter],
    axes: list[int],
    fits: list[Optimum],
    lowest: float,
    meta: dict[str, Any],
) -> Table:
    vectors = np.array([each.vector for each in fits])
    columns = {parameters[axis].name: vectors[:, axis] for axis in axes}
    columns["delta_chi2"] = np.array([each.cost for each in fits]) - lowest
    columns["converged"] = np.array([each.converged for each in fits])
    columns |= {each.name: vectors[:, i] for i, each in enumerate(parameters)}
    units = {each.name: each.unit for each in parameters if each.unit}
    return Table(columns, units=units, meta=meta)
