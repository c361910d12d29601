"""``forecast.ecsv``, and its plot."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from astropy.table import Table
from threadpoolctl import threadpool_limits

from rgsbayes.commands.forecast.asked import LONGEST_S, read_exposures, read_targets
from rgsbayes.commands.forecast.forecaster import Forecaster
from rgsbayes.likelihood.approximate.quadratic import DOUBTS, doubt_lines
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.report.exports import ecsv_bytes
from rgsbayes.results.store.files import write_figure, write_new
from rgsbayes.results.summary.exposures import in_ks

FORMAT = 1
FORECAST_FILE = "forecast.ecsv"
#: The default exposures, relative to the run's own.
_TIMES = (0.25, 0.5, 1, 2, 4, 8)


def run_forecast(
    problem: Problem, folder: Path | None, exposures: object, targets: Mapping[str, object]
) -> Table:
    """A row for each exposure and free parameter. Files are written if there is a folder."""
    parameters = problem.run.parameters
    exposures_s = None if exposures is None else read_exposures(exposures)
    read_targets(targets, parameters, dict.fromkeys(parameters.units, 1.0))  # before the slow part
    with threadpool_limits(1):
        forecaster = Forecaster(problem)
        exposures_s = exposures_s or [times * forecaster.reference_s for times in _TIMES]
        table = _table(problem, forecaster, exposures_s)
        wanted = read_targets(targets, parameters, forecaster.values)
        table.meta["targets"] = [_target(problem, forecaster, *each) for each in wanted.items()]
    if folder:
        from rgsbayes.results.plots.forecast_plots import forecast_chart  # slow to import

        write_new(folder / FORECAST_FILE, ecsv_bytes(table))
        write_figure(folder, Path(FORECAST_FILE).stem, forecast_chart(table).files())
    return table


def _table(problem: Problem, forecaster: Forecaster, exposures_s: list[float]) -> Table:
    free, rows, poor = forecaster.parameters, [], dict[str, list[str]]()
    for exposure_s in exposures_s:
        statistical, total = (forecaster.errors(exposure_s, is_total) for is_total in (False, True))
        doubts = forecaster.doubts(exposure_s)
        rows += [
            (
                exposure_s,
                each.name,
                forecaster.values[each.name],
                each.unit,
                sd,
                max(sd, whole),
                why,
            )
            for each, sd, whole, why in zip(free, statistical, total, doubts, strict=True)
        ]
        if lines := doubt_lines([each.name for each in free], doubts):
            poor.setdefault("; ".join(lines), []).append(in_ks(exposure_s))
    notes = [*problem.notes, *forecaster.notes, *_scaling(problem, forecaster)]
    notes += [
        f"At {', '.join(when)} the Gaussian approximation is poor: {why}."
        for why, when in poor.items()
    ]
    if poor:
        notes.append(
            "Where it is poor, `run` on data simulated for that exposure gives the errors."
        )
    meta = {"format": FORMAT, "calibration": problem.calibration, "notes": notes}
    names = ("exposure", "parameter", "value", "unit", "sd", "sd_total", "doubt")
    return Table(rows=rows, names=names, units={"exposure": "s"}, meta=meta)


def _scaling(problem: Problem, forecaster: Forecaster) -> list[str]:
    """What an exposure means, unless there is just one data set."""
    first, *others = forecaster.exposures_s
    together = sum(forecaster.exposures_s.values()) / forecaster.reference_s
    fixed = [name for name in problem.data if name not in forecaster.exposures_s]
    parts = [f"with {', '.join(others)} in proportion, the sum is {together:.3g} times that"]
    parts *= bool(others)
    parts += [f"the real data of {', '.join(fixed)} stay as they are"] * bool(fixed)
    return [f"An exposure is that of {first}; {'; '.join(parts)}."] if parts else []


def _target(problem: Problem, forecaster: Forecaster, name: str, wanted: float) -> dict[str, Any]:
    index = [each.name for each in forecaster.parameters].index(name)
    statistical, total = (forecaster.exposure_for(index, wanted, each) for each in (False, True))
    return {
        "parameter": name,
        "sd": wanted,
        "unit": problem.run.parameters.units[name],
        "exposure": statistical,
        "exposure_total": total,
        "least_sd_total": float(forecaster.errors(LONGEST_S, True)[index]),
        "doubt": DOUBTS.get(forecaster.doubts(statistical)[index]) if statistical else None,
    }
