"""The figures that a result has."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from rgsbayes.datasets.views import Projection
from rgsbayes.errors import InputError
from rgsbayes.formats.typeset import Label
from rgsbayes.results.plots import budget_plots, corner_plots, data_plots, posterior_plots
from rgsbayes.results.plots.chart import Chart
from rgsbayes.results.plots.gas_charts import free_form
from rgsbayes.results.plots.look import COLUMN_INCHES, PAGE_INCHES, Look, SpectrumLook
from rgsbayes.results.plots.spectra import both_views, names_in
from rgsbayes.results.plots.style import INCHES_PER_LETTER
from rgsbayes.results.store.panels import Panel, read_panels, read_projections
from rgsbayes.results.store.stored import StoredResult
from rgsbayes.results.summary.overlay import Parametric
from rgsbayes.results.summary.symbols import derived_symbols, profile_symbol, symbols
from rgsbayes.results.summary.truth import joint_probability
from rgsbayes.syntax.text import suggestion

_MOST_IN_CORNER = 16
#: The least and the greatest width of a corner plot's tile, unless even a page is too narrow.
_TILE_INCHES = (0.5, 1.5)


def charts_of(result: StoredResult, look: Look, over: Parametric | None = None) -> list[Chart]:
    """All that can be drawn from what the result holds, in the order of the report."""
    kinds: Iterable[Callable[[StoredResult, Look], list[Chart]]]
    kinds = (
        spectra,
        partial(free_form, over=over),
        budget,
        terms,
        projections,
        profiles,
        corner,
        trace,
    )
    return [chart for kind in kinds for chart in kind(result, look)]


def names_of(result: StoredResult) -> set[str]:
    """All that a label can replace."""
    derived = result.summary.get("derived", {}).get("quantities", {})
    quantities = result.profiles["quantity"].tolist()
    return {*result.parameter_names, *derived, *quantities, *names_in(panels_of(result))}


def panels_of(result: StoredResult) -> list[Panel]:
    groups = result.tree.children
    return read_panels(groups["panels"].to_dataset()) if "panels" in groups else []


def spectra(result: StoredResult, look: Look) -> list[Chart]:
    return both_views(panels_of(result), SpectrumLook(look.width, look.labels))


def budget(result: StoredResult, look: Look) -> list[Chart]:
    derived = result.summary.get("derived", {}).get("quantities", {})
    shown = [
        (named[name], row)
        for rows, naming in ((result.summary["parameters"], symbols), (derived, derived_symbols))
        for named in [naming(rows, look.labels)]
        for name, row in rows.items()
        if row.get("budget", {}).get("statistical") and row.get("upper_limit") is None
    ]
    if not shown:
        return []
    names, rows = zip(*shown, strict=True)
    caption = "Each bar is as long as the total error, and is divided as the variance is."
    margins = (_beside(names, look), 0.1, 0.38, 0.36 if look.is_narrow else 0.22)
    return [
        Chart(
            "budget", "", caption, partial(budget_plots.draw_budget, names=names, rows=rows),
            0.165 * len(rows) + 0.1 + sum(margins[2:]), margins_inches=margins,
            width_inches=look.inches,
        )
    ]  # fmt: skip


def terms(result: StoredResult, look: Look) -> list[Chart]:
    record = result.summary.get("uncertainties", {})
    if not (rows := record.get("terms")):
        return []
    caption = (
        "Each systematic error as the data fit it; of a curve, its part that is pulled furthest. "
        "The grey band is the prior, so a bar as wide has learned nothing. Colours are as above."
    )
    if record["mode"] != "marginalise":
        caption += " The posterior does not include these values."
    width = max(look.inches, PAGE_INCHES)
    names = min(0.046 * max(len(row["name"]) for row in rows) + 0.12, 0.26 * width)
    return [
        Chart(
            "terms", "", caption, partial(budget_plots.draw_terms, terms=rows),
            0.115 * -(-len(rows) // 3) + 0.5, 3, 3, (names, 0.08, 0.38, 0.06),
            (names / ((width - 0.08) / 3 - names), 0.0), width_inches=width,
        )
    ]  # fmt: skip


def projections(result: StoredResult, look: Look) -> list[Chart]:
    caption = (
        "Events before the selection (left), and as simulated from the best fit for the same "
        "exposure (right). Each pair shares a logarithmic scale; white is empty."
    )
    groups, figures = result.tree.children, dict[str, list[Projection]]()
    for each in read_projections(groups["projections"]) if "projections" in groups else ():
        figures.setdefault(each.labels.figure, []).append(each)
    return [
        Chart(
            "projections", title, caption, partial(data_plots.draw_projections, projections=pairs),
            1.85 * len(pairs) + 0.2, 2 * len(pairs), columns=2, spacing=(0.04, 0.3),
            width_inches=max(look.inches, PAGE_INCHES),
        )
        for title, pairs in figures.items()
    ]  # fmt: skip


def profiles(
    result: StoredResult,
    look: Look,
    quantities: Sequence[str] | None = None,
    has_heading: bool = True,
) -> list[Chart]:
    """``has_heading`` if there is room for a legend above the panels."""
    table, charts = result.profiles, []
    caption = (
        "Medians with 68% and 95% bands. They assume the model's form of profile, also at radii "
        "that the data do not reach."
    )
    if "signal_within" in table.colnames:
        caption += " Those are grey: 5% of the signal comes from the gas in each grey range."
    every = list(dict.fromkeys(table["quantity"].tolist()))
    wanted = every if quantities is None else _among(quantities, every, "a profile")
    for component in dict.fromkeys(table["component"].tolist()):
        rows = table[table["component"] == component]
        named = {q: profile_symbol(q, look.labels) for q in wanted if q in rows["quantity"]}
        if not named:
            continue
        columns = 1 if look.is_narrow else min(len(named), 3)
        down = -(-len(named) // columns)
        height = max(1.25 * down, 2) + 0.72 if columns == 1 else 2.0 * down + 0.2
        draw = partial(
            posterior_plots.draw_profiles, profiles=rows, symbols=named, is_stacked=columns == 1,
            has_heading=has_heading,
        )  # fmt: skip
        charts.append(
            Chart(
                "profiles", component, caption, draw, height, len(named), columns,
                (0.58, 0.1, 0.38, 0.34 if columns == 1 else 0.22),
                (0.0, 0.06) if columns == 1 else (0.125 * columns, 0.27), width_inches=look.inches,
            )
        )  # fmt: skip
    return charts


def corner(result: StoredResult, look: Look, names: Sequence[str] | None = None) -> list[Chart]:
    if "posterior" not in result.tree:
        return []
    rows, samples = result.summary["parameters"], result.samples
    caption = "Each parameter's histogram, and smoothed regions with 68% and 95% of each pair."
    if names is None and len(rows) > _MOST_IN_CORNER:
        caption += f" Only the first {_MOST_IN_CORNER} of {len(rows)} parameters are shown."
    every = list(rows)
    names = every[:_MOST_IN_CORNER] if names is None else _among(names, every, "a free parameter")
    if not names:
        return []
    tiles = [
        corner_plots.Tile(symbol, rows[name]["unit"], samples[name], rows[name].get("truth"))
        for name, symbol in symbols(names, look.labels, rows).items()
    ]
    note = "truth" * any("truth" in rows[name] for name in names)
    if entry := result.summary.get("truth"):
        of_all = f"all {len(rows)} jointly:\n" if len(names) < len(rows) else "joint "
        note += f" ({of_all}{joint_probability(entry)})"
        caption += " p is the share of the posterior that is less probable than the truth."
    least, most = (each * len(tiles) + 0.7 for each in _TILE_INCHES)
    width = min(look.inches, max(most, COLUMN_INCHES))
    width = width if width >= least else max(width, PAGE_INCHES)
    letters = corner_plots.Lettering(tiles, (width - 0.7) / len(tiles))
    left, bottom = (min(each, width / 2) for each in (letters.left_inches, letters.bottom_inches))
    height = (width - left) * (1 if len(tiles) > 1 else 0.6) + bottom
    draw = partial(corner_plots.draw_corner, tiles=tiles, letters=letters, truth_note=note)
    margins = (left, 0.06, bottom, 0.06)
    return [Chart("corner", "", caption, draw, height, margins_inches=margins, width_inches=width)]


def trace(result: StoredResult, look: Look) -> list[Chart]:
    """Only ensembles have one: nested sampling's draws are in no order."""
    count = result.summary.get("sampling", {}).get("walkers")
    if not count:
        return []
    caption = (
        "The median and the 16th to 84th percentiles of each ensemble's walkers, scaled by the "
        "posterior's width. Converged ensembles overlap, and do not drift."
    )
    named, posterior = symbols(result.parameter_names, look.labels), result.posterior
    chains = [(Label.plain("ln posterior"), result.tree.children["sample_stats"].data_vars["lp"])]
    chains += [(symbol, posterior[name]) for name, symbol in named.items()]
    walkers = [
        (name, np.concatenate(draws.values.reshape(len(draws), 2, count, -1).swapaxes(0, 1), 2))
        for name, draws in chains
    ]
    return [
        Chart(
            "trace", "", caption, partial(posterior_plots.draw_trace, walkers=walkers),
            0.38 * len(walkers) + 0.5, width_inches=look.inches,
            margins_inches=(_beside([name for name, _ in walkers], look), 0.12, 0.38, 0.06),
        )
    ]  # fmt: skip


def _beside(names: Iterable[Label], look: Look) -> float:
    """The margin for the names of rows."""
    return min(INCHES_PER_LETTER * max(each.length for each in names) + 0.15, look.inches / 2)


def _among(names: Sequence[str], known: Sequence[str], kind: str) -> list[str]:
    names = [names] if isinstance(names, str) else list(dict.fromkeys(names))
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"{unknown[0]} is not {kind}. {suggestion(str(unknown[0]), known)}")
    return names
