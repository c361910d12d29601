"""The figures of data beside a model: which panels each holds, and its size."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from rgsbayes.errors import InputError
from rgsbayes.results.plots import spectrum_plots
from rgsbayes.results.plots.chart import Chart, titled
from rgsbayes.results.plots.look import SpectrumLook
from rgsbayes.results.plots.points import Points, points_of
from rgsbayes.results.store.panels import Panel

_MOST_PANELS, _TALLEST_INCHES = 8, 8.2  # of one figure, which then fills a page
_MOST_LETTERS = 44  # of the data sets' names in a title
#: Strips count as the same if their edges agree to this share of their width.
_SAME_STRIP = 0.2
_LINE_INCHES = 0.145


def spectrum_charts(panels: Sequence[Panel], look: SpectrumLook) -> list[Chart]:
    """Panels that cannot be fluxed are shown as counts in either view."""
    figures: dict[tuple[bool, str], list[list[Panel]]] = {}
    for panel in panels:
        is_flux, labels = look.view == "flux" and bool(panel.columns["flat"].any()), panel.labels
        rows = figures.setdefault((is_flux, (is_flux and labels.family) or labels.figure), [])
        if row := is_flux and next((row for row in rows if _is_alike(row[0], panel)), None):
            row.append(panel)
        else:
            rows.append([panel])
    charts: list[Chart] = []
    for (is_flux, _), rows in figures.items():
        chosen = [row for n, row in enumerate(rows, 1) if look.panels is None or n in look.panels]
        shown = [(row, points) for row in chosen if (points := points_of(row, look, is_flux))]
        charts += _charts(shown, look, is_flux)
    most = max(map(len, figures.values()), default=0)
    if panels and look.panels is not None and max(look.panels) > most:
        raise InputError(f"there is no panel {max(look.panels)}: no figure has more than {most}")
    if panels and not charts:
        spans = dict.fromkeys(f"{p.labels.x} {p.lo[0]:.3g} to {p.hi[-1]:.3g}" for p in panels)
        raise InputError(f"no data lie in the band {look.band}. There are: {'; '.join(spans)}")
    return charts


def titled_spectra(panels: Sequence[Panel], title: str | None, look: SpectrumLook) -> list[Chart]:
    """Those with this text in their title. If it names some data sets, only they are combined."""
    named = [each for each in panels if title is not None and title in each.labels.figure]
    if named:
        return spectrum_charts(named, look)
    return titled(spectrum_charts(panels, look), "spectra", title)


def both_views(panels: Sequence[Panel], look: SpectrumLook) -> list[Chart]:
    """Fluxes, and then each data set as it is. One file of fluxes is not shown twice."""
    own = spectrum_charts(panels, replace(look, view="counts"))
    known = {each.labels.figure for each in panels if each.is_density}
    fluxed = spectrum_charts(panels, replace(look, view="flux"))
    return [each for each in fluxed if each.kind == "fluxed" and each.title not in known] + own


def names_in(panels: Sequence[Panel]) -> set[str]:
    """The texts that a label can replace."""
    names = {"data", "model", "95% band", "background", "background (subtracted)"}
    names |= {each.title for each in spectrum_charts(panels, SpectrumLook())}
    for each in panels:
        labels = each.labels
        names |= {labels.figure, labels.title, labels.x, *each.components}
        names |= {name for _, name in labels.marks}
    return names


def _is_alike(first: Panel, other: Panel) -> bool:
    mine, theirs = first.labels.strip, other.labels.strip
    if first.dataset == other.dataset or not (mine and theirs):
        return first.dataset != other.dataset and first.labels.title == other.labels.title
    room = _SAME_STRIP * max(mine[1] - mine[0], theirs[1] - theirs[0])
    return all(abs(a - b) <= room for a, b in zip(mine, theirs, strict=True))


def _charts(
    shown: Sequence[tuple[list[Panel], Points]], look: SpectrumLook, is_flux: bool
) -> Iterator[Chart]:
    for first in range(0, len(shown), _MOST_PANELS):
        rows, some = zip(*shown[first : first + _MOST_PANELS], strict=True)
        title = _title([panel for row in rows for panel in row])
        if len(some) == 1:
            heights = [1.75, 0.55] if look.is_narrow else [2.4, 0.65]
        else:
            heights = [1.5, 0.42] + [1.1, 0.42] * (len(some) - 1)
            heights = [each * min(_TALLEST_INCHES / sum(heights), 1) for each in heights]
        heading = spectrum_plots.heading(title, some, look)
        margins = (0.55, 0.12, 0.38, 0.06 + _LINE_INCHES * heading.lines)
        yield Chart(
            "fluxed" if is_flux else "spectra",
            f"{title}, from panel {first + 1}" if first else title,
            _caption(some[0], is_flux),
            partial(spectrum_plots.draw_spectra, panels=some, heading=heading, look=look),
            sum(heights) + sum(margins[2:]),
            len(heights),
            margins_inches=margins,
            heights=heights,
            width_inches=look.inches,
        )


def _title(panels: Sequence[Panel]) -> str:
    names = list(dict.fromkeys(each.dataset for each in panels))
    if len(names) == 1:
        return panels[0].labels.figure
    if len(" + ".join(names)) > _MOST_LETTERS:
        simulated = sum(name.endswith("(simulated)") for name in names)
        which = "simulated" if simulated == len(names) else f"{simulated} simulated"
        names = [f"{len(names)} data sets" + f" ({which})" * bool(simulated)]
    return f"{' + '.join(names)}, {panels[0].labels.family}"


def _caption(points: Points, is_flux: bool) -> str:
    data = (
        "Data less the background, divided by the response to a flat spectrum,"
        if is_flux
        else "Data"
    )
    model = "the best fit" + " and its 95% posterior band" * (points.band is not None)
    return (
        f"{data} with 1 σ errors; {model}; and below, the residuals in standard deviations. "
        "Bins are joined for display only."
    )
