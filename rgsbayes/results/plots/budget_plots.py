"""Drawing the error budget."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import NDArray

from rgsbayes.formats.typeset import Label
from rgsbayes.results.plots.style import SMALL, label, lettering, name_rows

#: From the palette of Okabe and Ito.
COLOURS = {
    "statistical": "0.75",
    "area": "#0072b2",
    "background": "#e69f00",
    "atomic": "#009e73",
    "position": "#cc79a7",
    "line_shape": "#56b4e9",
    "outer_gas": "#d55e00",
}
_LEGEND_INCHES = 0.75  # for each source


def draw_budget(axes: Axes, names: Sequence[Label], rows: Sequence[Mapping[str, Any]]) -> None:
    """A bar for each quantity, as long as its total error and divided as its variance is."""
    sources = [source for source in COLOURS if any(source in row["budget"] for row in rows)]
    parts = np.array([[row["budget"].get(each, 0) for each in sources] for row in rows])
    variances = (parts / parts[:, :1]) ** 2
    lengths = variances / np.sqrt(variances.sum(axis=1, keepdims=True))
    starts, places = np.cumsum(lengths, axis=1) - lengths, -np.arange(len(rows))
    for source, start, length in zip(sources, starts.T, lengths.T, strict=True):
        axes.hlines(places, start, start + length, COLOURS[source], linewidth=8)
    axes.axvline(1, color="0.2", linewidth=0.7, linestyle=":")
    name_rows(axes, names)
    axes.set_xlim(0, None)
    label(axes, x="Total error over statistical error")
    _legend(axes, sources)


def draw_terms(axes: NDArray, terms: Sequence[Mapping[str, Any]]) -> None:
    """Each term's fitted value and error, in σ of its prior, in columns."""
    ordered = sorted(terms, key=lambda term: list(COLOURS).index(term["source"]))
    reach = max(3.0, *(abs(term["pull"]) + term["sd"] for term in terms)) + 0.2
    height = -(-len(ordered) // axes.size)
    for column, panel in enumerate(axes.flat):
        own = ordered[column * height : (column + 1) * height]
        pulls, sds = (np.array([term[key] for term in own]) for key in ("pull", "sd"))
        places, colours = -np.arange(len(own)), [COLOURS[term["source"]] for term in own]
        panel.axvspan(-1, 1, color="0.92", linewidth=0)
        panel.hlines(places, pulls - sds, pulls + sds, colours, linewidth=1)
        panel.scatter(pulls, places, 6, colours, zorder=3)
        # Plain texts are several times quicker to draw than as many ticks.
        beside = panel.get_yaxis_transform()
        for place, term in zip(places, own, strict=True):
            name = lettering(term["name"])
            panel.text(-0.04, place, transform=beside, ha="right", va="center", size=SMALL, **name)
        panel.set(xlim=(-reach, reach), ylim=(0.3 - height, 0.7), yticks=[])
        panel.locator_params(axis="x", integer=True)
        label(panel, x="σ of the prior")


def _legend(axes: Axes, sources: Sequence[str]) -> None:
    handles = [Patch(color=COLOURS[each], label=each.replace("_", " ")) for each in sources]
    is_narrow = axes.bbox.width / axes.figure.dpi < _LEGEND_INCHES * len(sources)
    axes.legend(
        handles=handles, ncols=4 if is_narrow else len(sources), frameon=False, columnspacing=0.8,
        handlelength=0.8, loc="lower right", bbox_to_anchor=(1, 1), borderpad=0, borderaxespad=0.3,
    )  # fmt: skip
