"""A run, loaded: what the commands do, as methods."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from rgsbayes.analysis.display import (
    ForecastTable,
    Replicates,
    ScanTable,
    analysis_html,
    parameter_table,
)
from rgsbayes.analysis.editing import Editable
from rgsbayes.analysis.fit import Fit
from rgsbayes.commands.check import data_rows
from rgsbayes.commands.common.folder import make_writable
from rgsbayes.commands.common.optimum import for_evaluating
from rgsbayes.commands.fit import run_fit
from rgsbayes.commands.forecast.table import run_forecast
from rgsbayes.commands.lines import run_lines
from rgsbayes.commands.plot import plot_model
from rgsbayes.commands.predict import prediction_table
from rgsbayes.commands.replicates.bootstrap import Bootstrap
from rgsbayes.commands.replicates.calibrate import Coverage
from rgsbayes.commands.replicates.runner import Replicator, Share, run_replicates
from rgsbayes.commands.run.posterior import run_posterior
from rgsbayes.commands.scan import run_scan
from rgsbayes.config.reading import UNFILED
from rgsbayes.config.run import Run, load_run
from rgsbayes.errors import InputError
from rgsbayes.forward.events import EventTable
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.result import Result
from rgsbayes.results.store.stored_fit import FIT_FILE, read_fit
from rgsbayes.results.summary.measures import Measurable, Measure
from rgsbayes.syntax.text import suggestion
from rgsbayes.syntax.units import read_number


def load(
    path: str | Path | Mapping[str, Any],
    overrides: Mapping[str, object] | None = None,
    workers: int | None = None,
) -> "Analysis":
    """Read a run and its data.

    Args:
        path: The YAML file, or a mapping with the same content. There, a number with a unit may
            be an Astropy quantity, and a relative path starts from the working folder.
        overrides: New values by parameter name or dotted path, as for ``--set``.
        workers: How many cores to use; by default all that this process may.
    """
    return Analysis(Problem(load_run(path, overrides), workers))


def open_fit(folder: str | Path) -> Fit:
    """Read the ``fit.json`` of an output folder. Its data are read only if they are needed."""
    place = Path(folder).expanduser()
    place = place.parent if place.name == FIT_FILE else place
    if not (place / FIT_FILE).is_file():
        raise InputError(f"{place}: no {FIT_FILE} here")
    return Fit(read_fit(place).summary)


class Analysis(Editable, Measurable):
    """A model with its data. Make one with `load`.

    Values are given by name, as quantities or in the units of `parameters`. Parameters that are
    left out take their ``value``.
    """

    def __repr__(self) -> str:
        free, data = len(self.parameter_names), ", ".join(self._problem.data)
        path = self._problem.run.path
        of_file = "" if path == UNFILED else f" of {path.name}"
        return f"<Analysis{of_file}: {free} free parameters; data {data}>"

    @property
    def parameter_names(self) -> list[str]:
        """The free parameters, in a fixed order."""
        return [parameter.name for parameter in self._problem.run.parameters.free]

    @property
    def parameters(self) -> Table:
        """A row for each parameter, whether it is free, fixed or tied. ``.loc[name]`` finds one."""
        return parameter_table(self._problem.run.parameters)

    @property
    def data(self) -> Table:
        """A row for each camera and order of each data set, with its bins and counts."""
        rows = data_rows(self._problem)
        return Table([{key: item for key, item in row.items() if item != ""} for row in rows])

    @property
    def notes(self) -> list[str]:
        """What was assumed or left out when the data were loaded."""
        return list(self._problem.notes)

    def log_likelihood(self, values: Mapping[str, Any] | None = None) -> float:
        """ln L. The first call tallies the fixed photons, which takes a few seconds.

        For ``chi2`` and ``cvm`` it also fits and corrects the statistic, as `run` does. Under
        ``uncertainties: marginalise`` it fits too, and gives the marginal ln L.
        """
        return self._corrected.at(self._completed(values))

    def predict(self, values: Mapping[str, Any] | None = None) -> Table:
        """The data and their expectation, bin by bin, as in ``predicted.ecsv``."""
        return prediction_table(self._problem, self._likelihood, self._completed(values))

    def simulate(
        self, values: Mapping[str, Any] | None = None, seed: int = 1, dataset: str | None = None
    ) -> EventTable:
        """Detected events of one data set's exposure, or of all, before any selection."""
        events = self._problem.simulate(self._completed(values), seed)
        if dataset is not None:
            if dataset not in events:
                raise InputError(f"no events of '{dataset}'. {suggestion(dataset, events)}")
            return events[dataset]
        if len(kinds := {type(each) for each in events.values()}) > 1:
            raise InputError(
                "the events of different instruments do not make one table. Give dataset=, one "
                f"of: {', '.join(events)}"
            )
        return kinds.pop().join(list(events.values()))

    def plot(
        self,
        values: Mapping[str, Any] | None = None,
        title: str | None = None,
        axes: Any = None,
        **look: Any,
    ) -> np.ndarray:
        """Data, model, components and residuals, as ``rgsbayes plot``. Returns Matplotlib axes.

        ``title`` is any part of the one figure that is wanted, and ``look`` holds that command's
        options, such as ``view="counts"`` and ``width="column"``.
        """
        completed = self._completed(values)
        return plot_model(self._problem, self._likelihood, completed, title, axes, **look)

    def forecast(
        self,
        exposures: Any = None,
        targets: Mapping[str, Any] | None = None,
        output: str | Path | None = None,
    ) -> ForecastTable:
        """Expected errors, as in ``forecast.ecsv``. ``targets`` has wanted errors, by name.

        Files are written only if given a folder.
        """
        found = run_forecast(self._problem, _writable(output), exposures, targets or {})
        return ForecastTable(found)

    def run(
        self, output: str | Path | None = None, *, progress: bool = True, force: bool = False
    ) -> Result:
        """Sample the posterior into a folder, by default the run file's, as ``rgsbayes run``."""
        problem = self._problem
        return run_posterior(problem, self._folder(output), problem.threads, progress, force)

    def fit(
        self,
        output: str | Path | None = None,
        *,
        method: str = "auto",
        seed: int | None = None,
        progress: bool = True,
    ) -> Fit:
        """The best fit, which is also the content of ``fit.json``.

        Files are written only if given a folder.
        """
        problem = self._problem
        return Fit(run_fit(problem, _writable(output), method, problem.seed(seed), progress), self)

    def scan(
        self,
        *names: str,
        ranges: Sequence[Any] = (),
        points: int | None = None,
        output: str | Path | None = None,
        seed: int | None = None,
    ) -> Table:
        """The profile of one or two parameters, as in ``scan.ecsv``; ``meta`` has the intervals.

        ``ranges`` has a pair of numbers or quantities for each.
        Files are written only if given a folder.
        """
        problem = self._problem
        folder = _writable(output)
        return ScanTable(run_scan(problem, folder, names, ranges, points, problem.seed(seed)))

    def lines(
        self,
        output: str | Path | None = None,
        *,
        width: Any = None,
        redshift: float | None = None,
        simulations: int = 1000,
        seed: int | None = None,
    ) -> Table:
        """Lines in the best fit's residuals, as in ``lines.ecsv``.

        ``width`` is in km/s, or a quantity. Files are written only if given a folder.
        """
        try:
            width = None if width is None else read_number(width, "km / s")
        except ValueError as error:
            raise InputError(f"width: {error}") from None
        problem, folder = self._problem, _writable(output)
        return run_lines(problem, folder, problem.seed(seed), simulations, width, redshift)

    def bootstrap(
        self,
        replicates: int = 200,
        output: str | Path | None = None,
        *,
        method: str = "simulate",
        seed: int | None = None,
        progress: bool = True,
        force: bool = False,
    ) -> dict[str, Any]:
        """As ``rgsbayes bootstrap``. Returns the content of ``bootstrap.json``."""
        replicator = Bootstrap(self._problem, self._problem.seed(seed), method)
        return self._replicate(replicator, replicates, output, progress, force)

    def calibrate(
        self,
        replicates: int = 200,
        output: str | Path | None = None,
        *,
        full: bool = False,
        seed: int | None = None,
        progress: bool = True,
        force: bool = False,
        draw_errors: bool = False,
    ) -> dict[str, Any]:
        """As ``rgsbayes calibrate``. Returns the content of ``calibration.json``."""
        replicator = Coverage(self._problem, self._problem.seed(seed), full, draw_errors)
        return self._replicate(replicator, replicates, output, progress, force)

    def _replicate(
        self, replicator: Replicator, count: int, output: str | Path | None, *flags: bool
    ) -> dict[str, Any]:
        summary = run_replicates(replicator, self._folder(output), count, Share(), *flags)
        assert summary is not None  # the one share is the whole
        return Replicates(summary)

    def _folder(self, output: str | Path | None) -> Path:
        return self._problem.run.output if output is None else Path(output).expanduser()

    def _repr_html_(self) -> str:
        return analysis_html(self._problem)

    @property
    def _run(self) -> Run:
        return self._problem.run

    def _measured(self, measure: Measure) -> float:
        return measure.at(self._completed(None))

    @cached_property
    def _corrected(self) -> JointLikelihood:
        return for_evaluating(self._problem, self._likelihood)

    @cached_property
    def _likelihood(self) -> JointLikelihood:
        return self._problem.likelihood()

    def _completed(self, given: Mapping[str, Any] | None) -> dict[str, float]:
        parameters = self._problem.run.parameters
        values = parameters.values(given)
        if missing := parameters.guessed(given or ()):
            message = f"with no 'value', these take their prior's median: {', '.join(missing)}"
            warnings.warn(message, stacklevel=3)
        return values


def _writable(output: str | Path | None) -> Path | None:
    if output is None:
        return None
    make_writable(folder := Path(output).expanduser())
    return folder
