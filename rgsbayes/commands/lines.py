"""The search for lines in the best fit's residuals, and ``lines.ecsv``."""

from pathlib import Path

import numpy as np
from astropy.table import Table
from threadpoolctl import threadpool_limits

from rgsbayes.commands.common.optimum import find_best, fit_notes, for_evaluating
from rgsbayes.constants import FWHM_PER_SIGMA, LIGHT_KM_S
from rgsbayes.errors import InputError
from rgsbayes.likelihood.budget.linear import Linearised
from rgsbayes.likelihood.budget.marginal import MarginalLikelihood
from rgsbayes.likelihood.lines.search import MOST_LINES, LineSearch, significance
from rgsbayes.likelihood.lines.templates import line_templates, source_width_km_s
from rgsbayes.likelihood.lines.trials import trials_for
from rgsbayes.likelihood.problem import Problem
from rgsbayes.notes import warning
from rgsbayes.results.report.exports import ecsv_bytes
from rgsbayes.results.store.files import write_figure, write_new
from rgsbayes.source.absorbers.absorption_line import LINE_WIDTH_RANGE
from rgsbayes.source.atomic.apec import REDSHIFT_RANGE, load_apec
from rgsbayes.source.atomic.names import likely_lines
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values

FORMAT = 1
LINES_FILE = "lines.ecsv"
_SIMULATIONS = (200, 100_000)
#: How far from its tabulated place a line of a point source may seem to lie.
_PLACE_PER_FWHM = 0.29
_EXTENDED_SIGMA_AA = 0.1
_FLUX = "ph / (cm2 s)"
_COLUMNS = {
    "wavelength": (float, "Angstrom"),
    "flux": (float, _FLUX),
    "flux_error": (float, _FLUX),
    "significance": (float, None),
    "single_trial": (float, None),
    "candidates": (str, None),
}


def run_lines(
    problem: Problem,
    folder: Path | None,
    seed: int,
    simulations: int = 1000,
    width_km_s: float | None = None,
    redshift: float | None = None,
) -> Table:
    """A row for each line. The width and the redshift are by default the source's."""
    _check(problem, simulations, width_km_s, redshift)
    if problem.run.parameters.free:
        likelihood, best = find_best(problem, "auto", seed)
        vector, notes = best.vector, fit_notes(problem, likelihood, best)
    else:
        likelihood = for_evaluating(problem, problem.likelihood())
        vector, notes = np.empty(0), list(problem.notes)
    source, values = likelihood.source, likelihood.parameter_set.from_vector(vector)
    width_km_s = source_width_km_s(source, values) if width_km_s is None else width_km_s
    redshift = _redshift_of(source, values) if redshift is None else redshift
    wavelengths_aa, fwhm_aa, is_slitless = trials_for(problem.data.values())
    terms = likelihood.terms if isinstance(likelihood, MarginalLikelihood) else None
    with threadpool_limits(1):
        templates = line_templates(likelihood, values, wavelengths_aa, width_km_s)
        search = LineSearch(Linearised(likelihood, vector, terms), templates, terms is not None)
        before, after, lines, largest = search.run(simulations, seed)

    is_point = all(each.is_point for each in source.components)
    gases = (gas[0].table for each in source.components if (gas := each.hot_gas(values)))
    atomic, rows = next(gases, None) or load_apec(), []
    for place, flux, error, score in lines:
        seen_aa = float(np.interp(place, np.arange(len(wavelengths_aa)), wavelengths_aa))
        trial = np.abs(wavelengths_aa - seen_aa).argmin()
        own_aa = (
            _EXTENDED_SIGMA_AA
            if is_slitless[trial] and not is_point
            else fwhm_aa[trial] / FWHM_PER_SIGMA
        )
        blur_aa = np.hypot(own_aa, seen_aa * width_km_s / LIGHT_KM_S)
        sigma_aa = float(np.hypot(_PLACE_PER_FWHM * fwhm_aa[trial], 2 * blur_aa / abs(score)))
        names = likely_lines(atomic, seen_aa / (1 + redshift), sigma_aa)
        if flux < 0 and redshift:
            names += [f"{name} (z = 0)" for name in likely_lines(atomic, seen_aa, sigma_aa)[:1]]
        rows.append(
            (seen_aa, flux, error, significance(score, largest), abs(score), ", ".join(names))
        )
    if len(lines) >= MOST_LINES:
        notes.append(warning(f"The search stopped at {MOST_LINES} lines: improve the model first."))
    if terms is None and not problem.is_simulated:
        notes.append(
            "The significances are statistical. 'uncertainties: marginalise' also allows for "
            "errors of the calibration and the atomic data."
        )
    meta = {
        "format": FORMAT,
        "simulated": problem.is_simulated,
        "redshift": float(redshift),
        "width_km_s": float(width_km_s),
        "simulations": simulations,
        "seed": seed,
        "single_trial_at_95": float(np.quantile(largest, 0.95)),
        "notes": notes,
    }
    kinds, units = zip(*_COLUMNS.values(), strict=True)
    table = Table(rows=rows or None, names=list(_COLUMNS), dtype=kinds, units=units, meta=meta)
    if folder:
        from rgsbayes.results.plots.line_plots import lines_chart  # matplotlib is slow to import

        scans = [np.where(each.is_tried, each.scores, np.nan) for each in (before, after)]
        write_new(folder / LINES_FILE, ecsv_bytes(table))
        write_figure(folder, "lines", lines_chart(table, wavelengths_aa, *scans).files())
    return table


def _check(problem: Problem, count: int, width_km_s: float | None, redshift: float | None) -> None:
    if problem.run.likelihood.smoothing == "replay":
        raise InputError("a search for lines needs likelihood.smoothing: tally")
    if not _SIMULATIONS[0] <= count <= _SIMULATIONS[1]:
        raise InputError("a search for lines needs {:,} to {:,} simulations".format(*_SIMULATIONS))
    given = {"width": (width_km_s, LINE_WIDTH_RANGE), "redshift": (redshift, REDSHIFT_RANGE)}
    for name, (value, allowed) in given.items():
        if value is not None and value not in allowed:
            raise InputError(f"the {name} is {value:g}, but it must {allowed.requirement}")


def _redshift_of(source: SourceModel, values: Values) -> float:
    """Of the first hot gas, or else of the first component that has one."""
    given = (getattr(each, "redshift", None) for each in source.components)
    return source.gas_redshift(values) or next((each(values) for each in given if each), 0.0)
