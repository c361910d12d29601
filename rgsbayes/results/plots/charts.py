"""The figures that a result has."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from rgsbayes.datasets.views import Projection
from rgsbayes.errors import InputError
from rgsbayes.results.plots import budget_plots, data_plots, posterior_plots
from rgsbayes.results.plots.chart import Chart
from rgsbayes.results.plots.look import PAGE_INCHES as WIDTH_INCHES
from rgsbayes.results.plots.look import SpectrumLook
from rgsbayes.results.plots.spectra import both_views
from rgsbayes.results.plots.style import with_unit
from rgsbayes.results.store.panels import Panel, read_panels, read_projections
from rgsbayes.results.store.stored import StoredResult

Labelled = TypeVar("Labelled", Panel, Projection)

_MOST_IN_CORNER = 16
_INCHES_PER_LETTER = 0.075


def charts_of(result: StoredResult) -> list[Chart]:
    """All that can be drawn from what the result holds, in the order of the report."""
    kinds = (spectra, budget, terms, projections, profiles, corner, trace)
    return [chart for kind in kinds for chart in kind(result)]


def choose(result: StoredResult, kind: str, title: str | None) -> Chart:
    """The first of a kind whose title holds this text."""
    charts = [chart for chart in charts_of(result) if chart.kind == kind]
    for chart in charts:
        if title is None or title in chart.title:
            return chart
    if not charts:
        raise InputError(f"this result has no {kind} to plot")
    titles = "; ".join(chart.title for chart in charts)
    raise InputError(f"no plot of {kind} has '{title}' in its title. There are: {titles}")


def spectra(result: StoredResult) -> list[Chart]:
    stored = (
        read_panels(result.tree.children["panels"].to_dataset()) if "panels" in result.tree else []
    )
    return both_views(stored, SpectrumLook())


def budget(result: StoredResult) -> list[Chart]:
    summary = result.summary
    every = summary["parameters"] | summary.get("derived", {}).get("quantities", {})
    rows = {name: row for name, row in every.items() if row.get("budget", {}).get("statistical")}
    if not rows:
        return []
    caption = "Each bar is as long as the total error, and is divided as the variance is."
    left = min(_INCHES_PER_LETTER * max(map(len, rows)) + 0.3, WIDTH_INCHES / 2)
    draw, height = partial(budget_plots.draw_budget, rows=rows), 0.22 * len(rows) + 0.95
    return [Chart("budget", "", caption, draw, height, margins_inches=(left, 0.2, 0.5, 0.4))]


def terms(result: StoredResult) -> list[Chart]:
    record = result.summary.get("uncertainties", {})
    if not (rows := record.get("terms")):
        return []
    caption = (
        "Each systematic error as the data fit it; of a curve, its part that is pulled furthest. "
        "The grey band is the prior, so a bar as wide has learned nothing. Colours are as above."
    )
    if record["mode"] != "marginalise":
        caption += " The posterior does not include these values."
    draw, height = partial(budget_plots.draw_terms, terms=rows), 0.135 * -(-len(rows) // 3) + 0.7
    return [Chart("terms", "", caption, draw, height, 3, 3, (1.95, 0.1, 0.5, 0.1), (1.45, 0.0))]


def projections(result: StoredResult) -> list[Chart]:
    caption = (
        "Events before the selection (left), and as simulated from the best fit for the same "
        "exposure (right). Each pair shares a logarithmic scale; white is empty."
    )
    groups = result.tree.children
    stored = read_projections(groups["projections"]) if "projections" in groups else []
    return [
        Chart(
            "projections", title, caption, partial(data_plots.draw_projections, projections=pairs),
            2.2 * len(pairs) + 0.4, 2 * len(pairs), columns=2, spacing=(0.04, 0.3),
        )
        for title, pairs in _by_figure(stored).items()
    ]  # fmt: skip


def profiles(result: StoredResult) -> list[Chart]:
    caption = (
        "Medians with 68% and 95% bands. They assume the model's form of profile, also at radii "
        "that the data do not reach."
    )
    table, charts = result.profiles, []
    for component in dict.fromkeys(table["component"].tolist()):
        rows = table[table["component"] == component]
        count = len(set(rows["quantity"]))
        draw, height = partial(posterior_plots.draw_profiles, profiles=rows), -(-count // 3) * 2.7
        charts.append(
            Chart("profiles", component, caption, draw, height, count, 3, spacing=(0.36, 0.28))
        )
    return charts


def corner(result: StoredResult, names: Sequence[str] | None = None) -> list[Chart]:
    rows, samples = result.summary["parameters"], result.samples
    caption = "Each parameter's histogram, and smoothed regions with 68% and 95% of each pair."
    if names is None and len(rows) > _MOST_IN_CORNER:
        caption += f" Only the first {_MOST_IN_CORNER} of {len(rows)} parameters are shown."
    names = list(rows)[:_MOST_IN_CORNER] if names is None else names
    if unknown := [name for name in names if name not in rows]:
        raise InputError(f"{unknown[0]} is not a free parameter. There are: {', '.join(rows)}")
    if not names:
        return []
    labels = {name: with_unit(name, rows[name]["unit"]).parts[0] for name in names}
    truths = {labels[name]: rows[name]["truth"] for name in names if "truth" in rows[name]}
    if truths:
        caption += " Orange lines mark the simulation's truth."
    draws = {labels[name]: samples[name] for name in names}
    draw = partial(posterior_plots.draw_corner, samples=draws, truths=truths)
    side = min(2.2 * len(names), 8.5)
    overhang = max(_INCHES_PER_LETTER * (len(labels[names[-1]]) + 6) - side / len(names), 0.15)
    return [
        Chart(
            "corner", "", caption, draw, side + 0.95, margins_inches=(0.7, overhang, 0.7, 0.25),
            width_inches=side + 0.7 + overhang,
        )
    ]  # fmt: skip


def trace(result: StoredResult) -> list[Chart]:
    """Only ensembles have one: nested sampling's draws are in no order."""
    count = result.summary["sampling"].get("walkers")
    if not count:
        return []
    caption = (
        "The median and the 16th to 84th percentiles of each ensemble's walkers, scaled by the "
        "posterior's width. Converged ensembles overlap, and do not drift."
    )
    heights = result.tree.children["sample_stats"].data_vars["lp"]
    chains = {"ln posterior": heights, **result.posterior.data_vars}
    walkers = {
        str(name): np.concatenate(draws.values.reshape(len(draws), 2, count, -1).swapaxes(0, 1), 2)
        for name, draws in chains.items()
    }
    left = min(_INCHES_PER_LETTER * max(map(len, walkers)) + 0.3, WIDTH_INCHES / 2)
    return [
        Chart(
            "trace", "", caption, partial(posterior_plots.draw_trace, walkers=walkers),
            0.5 * len(walkers) + 0.7, margins_inches=(left, 0.2, 0.5, 0.1),
        )
    ]  # fmt: skip


def _by_figure(parts: Iterable[Labelled]) -> dict[str, list[Labelled]]:
    figures: dict[str, list[Labelled]] = {}
    for part in parts:
        figures.setdefault(part.labels.figure, []).append(part)
    return figures
