"""One figure's layout, and its files.

Margins are fixed in inches: Matplotlib's automatic layouts would draw every figure twice.
"""

import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter, FixedLocator

from rgsbayes.errors import InputError
from rgsbayes.results.plots.look import PAGE_INCHES
from rgsbayes.results.plots.style import STYLE, keep_tick_style

_DOTS_PER_INCH, _SCREEN_DOTS_PER_INCH = 200, 140
_SAVING: dict[str, dict[str, Any]] = {
    "png": {"pil_kwargs": {"compress_level": 3}},
    "pdf": {"metadata": {"CreationDate": None}},
}
FORMATS = tuple(_SAVING)


@dataclass(frozen=True)
class Chart:
    """``draw`` fills ``count`` axes, which by default are on a grid of ``columns``."""

    kind: str
    title: str
    caption: str
    draw: Callable[[Any], None]
    height_inches: float
    count: int = 1
    columns: int = 1
    margins_inches: tuple[float, float, float, float] = (0.55, 0.08, 0.4, 0.22)  # l, r, b, t
    spacing: tuple[float, float] = (0.0, 0.0)  # across and down, as shares of a panel
    heights: Sequence[float] | None = None
    width_inches: float = PAGE_INCHES

    @property
    def name(self) -> str:
        """Safe as a file's name, whatever a user has called a data set."""
        words = re.findall(r"[a-z0-9]+", f"{self.kind} {self.title}".lower())
        return "-".join(words)[:80]

    def plot(self, axes: Any = None) -> Any:
        """Draw on these axes, or on a new pyplot figure, and return the axes."""
        if axes is None:
            from matplotlib import pyplot

            with mpl.rc_context(STYLE):
                axes = self._axes_on(pyplot.figure(dpi=_SCREEN_DOTS_PER_INCH))
                for each in axes:
                    keep_tick_style(each)
                return self.plot(axes)
        if np.size(axes) != self.count:
            raise InputError(f"this plot needs {self.count} axes, not {np.size(axes)}")
        given = np.ravel(axes)[0] if self.count == 1 else np.asarray(axes)
        self.draw(given)
        return given

    def files(self, formats: Sequence[str] = FORMATS) -> dict[str, bytes]:
        return figure_files(lambda figure: self.plot(self._axes_on(figure)), formats)

    def _axes_on(self, figure: Figure) -> np.ndarray:
        width, height = self.width_inches, self.height_inches
        left, right, bottom, top = np.divide(self.margins_inches, [width, width, height, height])
        figure.set_size_inches(width, height)
        grid = figure.add_gridspec(
            -(-self.count // self.columns), self.columns, height_ratios=self.heights,
            left=left, right=1 - right, bottom=bottom, top=1 - top,
            wspace=self.spacing[0], hspace=self.spacing[1],
        )  # fmt: skip
        return np.array([figure.add_subplot(grid[place]) for place in range(self.count)])


def figure_files(
    fill: Callable[[Figure], object], formats: Sequence[str] = FORMATS
) -> dict[str, bytes]:
    """A figure in each format, whatever a user's settings are. It always gives the same bytes."""
    files = {}
    with mpl.rc_context(mpl.rcParamsDefault | STYLE):
        fill(figure := Figure(dpi=_DOTS_PER_INCH))
        for axes in figure.axes:
            _settle(axes.xaxis)
            _settle(axes.yaxis)
        for suffix in formats:
            figure.savefig(content := io.BytesIO(), format=suffix, **_SAVING[suffix])
            files[suffix] = content.getvalue()
    return files


def _settle(axis: Axis) -> None:
    """Fix the ticks in view. Each drawing would find them twice, and make others out of view."""
    lower, upper = sorted(axis.get_view_interval())
    slack = 1e-10 * (upper - lower)
    places, formatter = axis.get_majorticklocs(), axis.get_major_formatter()
    ticks = zip(places, formatter.format_ticks(list(places)), strict=True)
    texts = {at: text for at, text in ticks if lower - slack <= at <= upper + slack}
    axis.set_major_locator(FixedLocator(list(texts)))
    axis.set_major_formatter(fixed := FixedFormatter(list(texts.values())))
    fixed.set_offset_string(formatter.get_offset())
    if not axis.get_label_text():
        axis.set_label_coords(0, 0)


def distinct_names(charts: Sequence[Chart]) -> list[str]:
    """For their files: titles that differ may give the same name."""
    names: list[str] = []
    for number, chart in enumerate(charts):
        name = chart.name
        while name in names:
            name += f"-{number}"
        names.append(name)
    return names


def titled(charts: Sequence[Chart], kind: str, title: str | None) -> list[Chart]:
    """Those whose title holds this text. There must be one."""
    if found := [chart for chart in charts if title is None or title in chart.title]:
        return found
    if not charts:
        raise InputError(f"this result has no {kind} to plot")
    titles = "; ".join(chart.title for chart in charts)
    raise InputError(f"no plot of {kind} has '{title}' in its title. There are: {titles}")
