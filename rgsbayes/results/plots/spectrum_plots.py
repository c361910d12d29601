"""Drawing data beside a model, above their residuals."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import AutoMinorLocator, MaxNLocator
from numpy.typing import NDArray

from rgsbayes.formats.typeset import Label
from rgsbayes.results.plots.look import SpectrumLook
from rgsbayes.results.plots.points import Points, holes
from rgsbayes.results.plots.style import (
    CURVES,
    DATA,
    INCHES_PER_LETTER,
    MODEL,
    SMALL,
    label,
    lettering,
    log_scale,
    mathtext,
    tick_text,
    with_unit,
)
from rgsbayes.results.summary.symbols import renamed

_LEAST_RESIDUAL_RANGE = 4.4
#: The names of lines keep this far apart, and stand in a strip of this height.
_MARK_INCHES, _NAMES_INCHES = 0.105, 0.5
#: A line is named if the model there stands this much above its surroundings, and by an error bar.
#: They reach over this share of the line's wavelength.
_PROMINENCE, _SURROUNDINGS = 1.1, 0.04
_HANDLE_INCHES, _TICKS_INCHES = 0.36, 0.35
_BARS: dict[str, Any] = {"color": "0.55", "linewidth": 0.45, "solid_capstyle": "butt", "snap": True}
_DOTS: dict[str, Any] = {"color": DATA, "marker": "o", "markersize": 1.9, "mew": 0, "linestyle": ""}
_Span = tuple[float, float]


class Heading(NamedTuple):
    """What stands above a figure, in so many ``lines``: its title, and a legend's entries."""

    title: Label
    entries: list[Label]
    columns: int
    is_beside: bool

    @property
    def lines(self) -> int:
        return self.rows + (not self.is_beside) * (1 + self.title.mathtext.count("\n"))

    @property
    def rows(self) -> int:
        return -(-len(self.entries) // self.columns)


def heading(title: str, panels: Sequence[Points], look: SpectrumLook) -> Heading:
    first, room = panels[0], look.inches - 0.6
    names = ["data", "model", *["95% band"] * (first.band is not None), *_curve_names(panels)]
    entries, own = [renamed(name, look.labels) for name in names], renamed(title, look.labels)
    if title not in look.labels:
        own = Label.plain(textwrap.fill(title, int(1.1 * room / INCHES_PER_LETTER)))
    widths = [_HANDLE_INCHES + 0.8 * INCHES_PER_LETTER * each.length for each in entries]
    columns = next(
        count
        for count in range(len(widths), 0, -1)
        if count == 1 or sum(part.max() for part in np.array_split(widths, count)) <= room
    )
    return Heading(own, entries, columns, sum(widths) + INCHES_PER_LETTER * own.length <= room)


def draw_spectra(
    axes: NDArray, panels: Sequence[Points], heading: Heading, look: SpectrumLook
) -> None:
    """Each panel and then its residuals, down a column of axes."""
    span = min(each.lo[0] for each in panels), max(each.hi[-1] for each in panels)
    labels, first, last = panels[0].labels, axes.flat[0], axes.flat[-1]
    is_log = look.log or labels.logarithmic
    power = _power_of_ten(panels) if not is_log else 0
    marks = _marks(panels, look, span, _inches(first)[0])
    names, handles = _curve_names(panels), dict[str | int, object]()
    for points, (upper, lower) in zip(panels, axes.reshape(-1, 2), strict=True):
        handles |= _draw_fit(upper, points, names)
        _draw_residuals(lower, points)
        free = _NAMES_INCHES / _inches(upper)[1] if marks and upper is first else 0
        _scale(upper, points, is_log, power, 1 - min(free, 0.5))
        _draw_marks(upper, marks, 1 - min(free, 0.5), upper is first)
        if len(panels) > 1 or look.panels is not None or not labels.strip:
            upper.text(
                0.99, 0.95 - min(free, 0.5), transform=upper.transAxes, ha="right", va="top",
                size=8, bbox={"color": "white", "pad": 0}, zorder=1,
                **lettering(renamed(points.labels.title, look.labels)),
            )  # fmt: skip
        for each in (upper, lower):
            _scale_x(each, span, labels.logarithmic, each is last)

    order = ("data", "model", "95% band", *range(len(names)))
    first.legend(
        [handles[key] for key in order if key in handles],
        [mathtext(each) for each in heading.entries],
        loc="lower right" if heading.is_beside else "lower left",
        bbox_to_anchor=(float(heading.is_beside), 1), ncols=heading.columns, borderpad=0,
        borderaxespad=0.3, frameon=False,
    )  # fmt: skip
    above = 3.5 + 10.4 * heading.rows * (not heading.is_beside)
    first.set_title(
        loc="left", y=1, pad=above, linespacing=1.0, **lettering(heading.title, "label")
    )
    y = with_unit(*(("Flux", labels.flux) if panels[0].is_flux else (labels.y, "")), power)
    label(last, x=renamed(labels.x, look.labels))
    label(middle := axes.flat[len(panels) // 2 * 2], y=y)
    if len(panels) > 1:  # Matplotlib would keep it clear of this panel's ticks alone.
        middle.yaxis.set_label_coords(-_TICKS_INCHES / _inches(middle)[0], 0.5)


def _curve_names(panels: Sequence[Points]) -> list[str]:
    return [*panels[0].components, *dict.fromkeys(name for p in panels for name in p.backgrounds)]


def _inches(axes: Axes) -> NDArray:
    return np.array(axes.bbox.size) / axes.figure.dpi


def _steps(points: Points, *columns: NDArray) -> list[NDArray]:
    """x and each column as steps, broken at holes."""
    lo, hi = points.lo, points.hi
    breaks = 2 * (np.flatnonzero(holes(lo, hi, points.labels.logarithmic)) + 1)
    lines = [np.column_stack([lo, hi]).ravel(), *(np.repeat(column, 2) for column in columns)]
    return [np.insert(line, breaks, np.nan) for line in lines]


def _draw_points(axes: Axes, points: Points, y: NDArray, error: NDArray | float) -> Line2D:
    """The bars are one broken line, which is many times quicker than those of ``errorbar``."""
    ends = np.column_stack([y - error, y + error, np.full(len(y), np.nan)]).ravel()
    axes.plot(np.repeat(points.x, 3), ends, **_BARS)
    return axes.plot(points.x, y, **_DOTS)[0]


def _draw_fit(axes: Axes, points: Points, names: Sequence[str]) -> dict[str | int, object]:
    """The artists for a legend: the curves by their place among the names."""
    bar = Line2D([], [], color=_BARS["color"], marker="|", ms=8, mew=_BARS["linewidth"], ls="")
    handles: dict[str | int, object] = {
        "data": (bar, _draw_points(axes, points, points.observed, points.error))
    }
    (handles["model"],) = axes.plot(
        *_steps(points, points.best), color=MODEL, linewidth=0.9, snap=False, zorder=3
    )
    if points.band is not None:
        x, lower, upper = _steps(points, *points.band)
        handles["95% band"] = axes.fill_between(
            x, lower, upper, color=MODEL, alpha=0.3, linewidth=0, zorder=2.5
        )
    count = len(points.components)
    for place, (name, style) in enumerate(zip(names, CURVES(), strict=False)):
        if (
            curve := (points.components if place < count else points.backgrounds).get(name)
        ) is None:
            continue
        style = style if place < count else {"color": "0.45", "linestyle": (0, (2, 1))}
        (handles[place],) = axes.plot(
            *_steps(points, curve), linewidth=0.7, snap=False, zorder=2.4, **style
        )
    return handles


def _draw_residuals(axes: Axes, points: Points) -> None:
    departure = points.observed - points.best
    # Where a model has no light, only the data say what the noise is.
    sd = np.where(points.sd > 1e-3 * points.error, points.sd, points.error)
    residuals = np.divide(departure, sd, out=np.zeros_like(sd), where=sd > 0)
    axes.axhline(0, color=MODEL, linewidth=0.8, zorder=3)
    _draw_points(axes, points, residuals, 1.0)
    reach = max(_LEAST_RESIDUAL_RANGE, 1.08 * np.abs(residuals).max() + 0.5)
    tick = float(f"{0.55 * reach:.1g}")
    axes.set_ylim(-reach, reach)
    axes.set_yticks([-tick, tick], [f"−{tick_text(tick)} σ", f"+{tick_text(tick)} σ"])


def _power_of_ten(panels: Sequence[Points]) -> int:
    top = max(np.abs(_limits(each)).max() for each in panels)
    return 0 if 0.1 <= top < 6000 else int(np.floor(np.log10(top / 2)))


def _limits(points: Points) -> _Span:
    """They hold every curve and point. Of a point that is only noise, they reach the error bar."""
    observed, error = points.observed, points.error
    is_wild = (error > 3 * np.median(error)) & (np.abs(observed) < 3 * error)
    reach = np.where(is_wild, -error, error)
    curves = [points.best, *points.components.values(), *points.backgrounds.values()]
    top = max(np.max(curves), np.max(observed + reach))
    bottom = 1.15 * min(np.min(curves), np.min(observed - reach * is_wild), 0)
    return bottom, top if top > 0 else (-bottom / 10 or 1.0)


def _scale(axes: Axes, points: Points, is_log: bool, power: int, filled: float) -> None:
    """The curves take the lower share ``filled`` of the axes."""
    bottom, top = _limits(points)
    if is_log:
        seen = np.where(points.observed > 2 * points.error, points.observed, np.inf)
        bottom = max(min(points.best.min(), seen.min()) / 2, top / 1e6)
        log_scale(axes, "y", (bottom, bottom * (1.6 * top / bottom) ** (1 / filled)))
        _keep_ends_clear(axes)
    else:
        axes.set_ylim(bottom, bottom + (1.12 if filled == 1 else 1.02) * (top - bottom) / filled)
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], prune="upper"))
        axes.yaxis.set_major_formatter(lambda value, _: tick_text(value / 10.0**power))


def _keep_ends_clear(axes: Axes) -> None:
    """A number at either end of a logarithmic y axis would run into those of the next panel."""
    usual = axes.yaxis.get_major_formatter()

    def text(value: float, _: object) -> str:
        lower, upper = np.log(axes.get_ylim())
        return usual(value) if 0.04 < (np.log(value) - lower) / (upper - lower) < 0.93 else ""

    axes.yaxis.set_major_formatter(text)


def _scale_x(axes: Axes, span: _Span, logarithmic: bool, is_last: bool) -> None:
    if logarithmic and span[1] > 3 * span[0]:
        log_scale(axes, "x", span)
    else:
        axes.set_xlim(span)
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        if is_last:
            axes.xaxis.set_minor_locator(AutoMinorLocator())
    axes.tick_params(labelbottom=is_last, right=True)


def _marks(
    panels: Sequence[Points], look: SpectrumLook, span: _Span, inches: float
) -> list[tuple[float, Label]]:
    """A user's own, or those lines of hot gas that the model has and for which there is room."""
    if not isinstance(look.lines, bool):
        return [(x, Label.marked(name)) for x, name in look.lines.items() if span[0] < x < span[1]]
    marks: list[tuple[float, Label]] = []
    is_log = panels[0].labels.logarithmic and span[1] > 3 * span[0]
    scale = np.log if is_log else np.asarray
    room = _MARK_INCHES / inches * np.ptp(scale(span))
    for x, name in panels[0].labels.marks if look.lines else ():
        others = scale([at for at, _ in marks])
        is_clear = span[0] < x < span[1] and np.abs(scale(span) - scale(x)).min() > room / 2
        is_clear = is_clear and np.all(np.abs(others - scale(x)) > room)
        if is_clear and any(_has_line(each, x) for each in panels):
            marks.append((x, renamed(name, look.labels)))
    return marks


def _has_line(points: Points, x: float) -> bool:
    nearest = np.argmin(np.abs(points.x - x))
    around = np.abs(points.x - x) < _SURROUNDINGS * x
    if abs(points.x[nearest] - x) > (points.hi - points.lo)[nearest]:
        return False
    around[max(nearest - 3, 0) : nearest + 4] = True
    peak = points.unfolded[max(nearest - 1, 0) : nearest + 2].max()
    floor = np.percentile(points.unfolded[around], 30)
    return bool(peak > max(_PROMINENCE * floor, floor + points.unfolded_sd[nearest]))


def _draw_marks(
    axes: Axes, marks: Sequence[tuple[float, Label]], height: float, is_named: bool
) -> None:
    along = axes.get_xaxis_transform()
    places = [x for x, _ in marks]
    axes.vlines(places, 0, height, "0.85", linewidth=0.5, zorder=0, transform=along)
    for x, name in marks if is_named else ():
        axes.text(
            x, height + 0.01, transform=along, rotation=90, ha="center", va="bottom", size=SMALL,
            clip_on=True, **lettering(name),
        )  # fmt: skip
