"""A best fit in Python."""

import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from astropy.table import Table
from scipy.special import ndtri
from scipy.stats import qmc

from rgsbayes.commands.common.optimum import at_best
from rgsbayes.commands.plot import plot_model
from rgsbayes.config.run import Run
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.report import exports
from rgsbayes.results.store.stored import StoredResult
from rgsbayes.results.summary.draws import Draws, errors_held
from rgsbayes.results.summary.measures import Measurable, Measure
from rgsbayes.results.summary.stored_run import stored_model, stored_run

if TYPE_CHECKING:
    from rgsbayes.analysis.analysis import Analysis

#: Half of the draws of a derived quantity. The others mirror them.
_HALF = 2048
#: Slopes are taken over this share of a parameter's error.
_STEP_SIGMA = 0.05


class Fit(dict[str, Any], Measurable):
    """The content of ``fit.json``. Its errors come from the curvature, and are approximate.

    Draws of a flux, a luminosity or a ratio are normal about its value at the best fit.
    """

    def __init__(self, summary: Mapping[str, Any], fitted: "Analysis | None" = None) -> None:
        super().__init__(summary)
        self._given = fitted

    def __reduce__(self) -> tuple[Callable, tuple]:
        """Without the data."""
        return Fit, (dict(self),)

    def __repr__(self) -> str:
        rows = "\n".join(self.table["name", "best", "sd", "unit", "doubt"].pformat(-1, -1))
        return f"<Fit: {self['status']}; verdict {self['verdict']['level']}>\n{rows}"

    @property
    def best(self) -> dict[str, float]:
        """The best-fitting values."""
        return {name: row["best"] for name, row in self["parameters"].items()}

    @property
    def all_best(self) -> dict[str, float]:
        """The `best` values, and those behind any free-form gas."""
        return StoredResult(Path(), self, xr.DataTree()).all_best

    @property
    def table(self) -> Table:
        """A row for each parameter."""
        table = exports.table_from(self["parameters"], exports.FIT_COLUMNS)
        for name in exports.FIT_COLUMNS:
            table[name].format = ".6g" if name == "best" else ".2g"
        table["doubt"] = [row.get("doubt") or "" for row in self["parameters"].values()]
        return table

    @cached_property
    def analysis(self) -> "Analysis":
        """The analysis with the best fit as its values, from which to go on."""
        return self._fitted.at(self.best)

    def plot(self, title: str | None = None, axes: Any = None, **look: Any) -> np.ndarray:
        """As `Analysis.plot`, at the best fit, and with any marginalised terms at theirs."""
        problem = self._fitted._problem
        values = problem.run.parameters.values(self.all_best)
        return plot_model(problem, self._likelihood, values, title, axes, **look)

    def to_latex(self, labels: Mapping[str, str] | None = None) -> str:
        """A ``tabular`` of the parameters. ``labels`` replaces their symbols, by name."""
        return exports.to_latex(self["parameters"], self["status"], labels).decode()

    @cached_property
    def _fitted(self) -> "Analysis":
        from rgsbayes.analysis.analysis import Analysis  # which makes fits

        return self._given or Analysis(Problem(stored_run(self["provenance"])))

    @cached_property
    def _likelihood(self) -> JointLikelihood:
        fitted = self._fitted
        return at_best(fitted._problem, fitted._likelihood, np.array(list(self.all_best.values())))

    @cached_property
    def _run(self) -> Run:
        return self._given._run if self._given else stored_model(self["provenance"])

    def _measured(self, measure: Measure) -> Draws:
        """To first order: along a curved degeneracy, Gaussian draws would leave the data behind."""
        parameters, best = self._run.parameters, self.all_best
        free = {each.name: each.prior.bounds for each in parameters.free}

        def at(changes: Mapping[str, float]) -> float:
            known = {name: x for name, x in {**best, **changes}.items() if name in free}
            return measure.at(parameters.values(known))

        if "covariance" not in self or "free_form" in self:
            warnings.warn("this fit gives only a best value: `run` gives errors", stacklevel=3)
            return Draws.of([at({})], measure.what, measure.unit, "at the best fit, with no error")
        covariance = np.array(self["covariance"])
        sds, slopes = np.sqrt(np.diag(covariance)), np.zeros(len(best))  # the slopes are for one σ
        with np.errstate(divide="ignore", invalid="ignore"):
            for index, (name, sd) in enumerate(zip(best, sds, strict=True)):
                if name in free:
                    low, high = np.clip(
                        best[name] + _STEP_SIGMA * sd * np.array([-1, 1]), *free[name]
                    )
                    slopes[index] = sd * (at({name: high}) - at({name: low})) / (high - low)
            numbers = at({}) + _normal_draws(covariance / np.outer(sds, sds)) @ slopes
        errors = f"approximate, {errors_held(self)}"
        return Draws.of(numbers, measure.what, measure.unit, errors)

    def _repr_html_(self) -> str:
        from rgsbayes.results.report.page import notebook_display

        return notebook_display(self)


def _normal_draws(correlation: np.ndarray) -> np.ndarray:
    """Always the same, so that draws of different quantities can be combined."""
    half = ndtri(qmc.Sobol(len(correlation), rng=0).random(_HALF).clip(1e-9, 1 - 1e-9))
    strengths, axes = np.linalg.eigh(correlation)
    return np.vstack([half, -half]) @ (axes * np.sqrt(np.maximum(strengths, 0))).T
