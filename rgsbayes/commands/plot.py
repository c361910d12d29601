"""Data beside the model at any values: ``plot``, and the figures of ``fit``."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rgsbayes.commands.common.folder import make_writable
from rgsbayes.commands.common.panels import Panels
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.plots.look import SpectrumLook
from rgsbayes.results.store.files import write_figure
from rgsbayes.results.store.panels import Panel
from rgsbayes.results.store.stored_fit import write_fit_panels
from rgsbayes.results.summary.symbols import warn_of_unused
from rgsbayes.source.parameter import Values

if TYPE_CHECKING:  # Matplotlib is slow to import.
    from rgsbayes.results.plots.chart import Chart


def plot_model(
    problem: Problem,
    likelihood: JointLikelihood,
    values: Values,
    title: str | None = None,
    axes: Any = None,
    **look: Any,
) -> np.ndarray:
    """Draw each figure whose title holds this text, and return all their axes.

    Given axes, only the first is drawn. Each panel takes two, the second for its residuals.
    """
    chosen = SpectrumLook.of(look)
    charts = _charts(Panels(problem, likelihood, values).finished(), title, chosen)
    if axes is not None:
        return charts[0].plot(axes)
    return np.concatenate([chart.plot() for chart in charts])


def write_plots(
    problem: Problem, values: Values, folder: Path, title: str | None, look: SpectrumLook
) -> list[Path]:
    """Each figure as PNG and PDF. Earlier files with other content are set aside."""
    make_writable(folder)
    panels = Panels(problem, problem.likelihood(), values).finished()
    return list(_written(_charts(panels, title, look), folder, "plot"))


def write_fit_plots(
    problem: Problem, likelihood: JointLikelihood, values: Values, folder: Path
) -> list[Path]:
    """The same of a best fit, and what ``report`` needs. The fit is stored, so a failure warns."""
    try:
        panels = Panels(problem, likelihood, values).finished()
        write_fit_panels(folder, panels, {p.name: values[p.name] for p in likelihood.parameters})
        return list(_written(_charts(panels, None, SpectrumLook()), folder, "fit"))
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        warnings.warn(f"The fit is stored, but could not be drawn ({cause}).", stacklevel=2)
        return []


def _charts(panels: Sequence[Panel], title: str | None, look: SpectrumLook) -> list["Chart"]:
    from rgsbayes.results.plots.spectra import names_in, titled_spectra

    # The same labels may serve tables, where they name parameters.
    if texts := [name for name in look.labels if "." not in name]:
        warn_of_unused(texts, names_in(panels))
    return titled_spectra(panels, title, look)


def _written(charts: Sequence["Chart"], folder: Path, prefix: str) -> Iterator[Path]:
    from rgsbayes.results.plots.chart import distinct_names

    for chart, name in zip(charts, distinct_names(charts), strict=True):
        yield from write_figure(folder, f"{prefix}-{name}", chart.files())
