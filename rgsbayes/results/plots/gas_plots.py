"""Free-form gas: by temperature in each zone, over radius and temperature, and on the sky."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator

from rgsbayes.formats.typeset import Label
from rgsbayes.results.plots.style import (
    DATA,
    MODEL,
    SECOND,
    SMALL,
    label,
    log_scale,
    mathtext,
    tick_text,
    with_unit,
)
from rgsbayes.results.store.free_form import StoredGas
from rgsbayes.results.summary.gas_maps import gas_maps
from rgsbayes.results.summary.overlay import Parametric, temperature_curves, zone_norms
from rgsbayes.source.gas.zones import NORM_UNIT, RATE_UNIT

_KT = with_unit(Label.marked("$kT$"), "keV")
_PRIOR, _HATCH, _VEIL = "0.62", "////", (1, 1, 1, 0.7)
_COLOUR_DECADES, _MAP_PIXELS = 3.5, 81


def draw_zones(axes: np.ndarray, gas: StoredGas, over: Parametric | None) -> None:
    """The emission measure of each temperature's bin, a zone on each of the axes."""
    numbers, edges = gas.statistics("by_zone"), gas["zone_edges"]
    limits = _limits(numbers)
    for zone, own in enumerate(np.ravel(axes)):
        _by_temperature(
            own, gas, numbers, zone, limits, f"{edges[zone]:.3g}′ to {edges[zone + 1]:.3g}′"
        )
        if "norm_per_rate" in gas.group:
            _cooling_flows(own, gas, limits)
    if over:
        _overlay(axes, gas, over.name, zone_norms(over, gas))
    _finish(axes, with_unit("Norm in each bin", NORM_UNIT))


def draw_cooling(axes: np.ndarray, gas: StoredGas, over: Parametric | None) -> None:
    """The rate of isobaric cooling that would give each bin's gas, inside each radius."""
    numbers = gas.statistics("cooling_rate")
    for zone, own in enumerate(np.ravel(axes)):
        _by_temperature(
            own, gas, numbers, zone, _limits(numbers), f"Inside {gas['zone_edges'][zone + 1]:.3g}′"
        )
    if over:
        inside = np.cumsum(zone_norms(over, gas), axis=0)
        _overlay(axes, gas, over.name, inside / gas["norm_per_rate"])
    _finish(axes, with_unit(Label.marked(r"$\dot{M}$"), RATE_UNIT))


def draw_plane(axes: Axes, gas: StoredGas, over: Parametric | None) -> None:
    numbers, edges_kev, middles = (
        gas.statistics("by_place"),
        gas["temperature_edges"],
        np.log(gas["radius"]),
    )
    between = (middles[1:] + middles[:-1]) / 2
    edges = np.exp([2 * middles[0] - between[0], *between, np.log(gas["zone_edges"][-1])])
    scale = _colours(numbers["median"], numbers["is_prior"] > 0)
    axes.pcolormesh(edges, edges_kev, numbers["median"].T, norm=scale, cmap="viridis")
    for place, kt in np.argwhere(numbers["is_prior"]):
        box = (edges[place], edges_kev[kt]), np.diff(edges)[place], np.diff(edges_kev)[kt]
        axes.add_patch(
            Rectangle(*box, facecolor=_VEIL, edgecolor=_PRIOR, hatch=_HATCH, linewidth=0)
        )
    place, kt = np.nonzero(np.isfinite(numbers["upper_limit"]) & (numbers["is_prior"] == 0))
    axes.plot(
        np.sqrt(edges[1:] * edges[:-1])[place],
        gas["temperature"][kt],
        "v",
        ms=3.5,
        color="w",
        mew=0,
        zorder=3,
    )
    radii = np.geomspace(edges[0], edges[-1], 100)
    if over:
        # The rim keeps it apart from the greens, which colour blindness would not.
        rim = [withStroke(linewidth=2.4, foreground="w")]
        curves = np.transpose(temperature_curves(over, radii))
        first, *_ = axes.plot(radii, curves, color=MODEL, linewidth=1.3, path_effects=rim)
        axes.legend([first], [mathtext(over.name)], loc="upper left", frameon=True, fontsize=SMALL)
    log_scale(axes, "x", (edges[0], edges[-1]))
    _temperature_axis(axes, "y", edges_kev)
    label(axes, with_unit("Radius", "arcmin"), _KT)
    _colour_bar(axes, scale, with_unit("Median norm", NORM_UNIT))


def draw_maps(axes: np.ndarray, gas: StoredGas, half_width_arcmin: float) -> None:
    """A zone of temperature on each of the axes, all on one scale."""
    maps, edges = gas_maps(gas, half_width_arcmin, _MAP_PIXELS), gas["band_edges"]
    scale, extent = (
        _colours(maps.median, maps.is_prior),
        half_width_arcmin * np.array([1, -1, -1, 1]),
    )
    for band, own in enumerate(every := np.ravel(axes)):
        own.imshow(
            np.maximum(maps.median[band], 1e-30),
            origin="lower",
            extent=extent,
            norm=scale,
            cmap="viridis",
        )
        mask = maps.is_prior[band] * 1.0
        hidden = own.contourf(mask, [0.5, 2], colors=[_VEIL], hatches=[_HATCH], extent=extent)
        hidden.set(edgecolor=_PRIOR, linewidth=0)
        own.tick_params(direction="out", length=2)
        own.set_title(f"{edges[band]:.3g}–{edges[band + 1]:.3g} keV", fontsize=SMALL + 1, pad=3)
    _finish(axes, with_unit("North", "arcmin"), with_unit("East", "arcmin"))
    last_in_row = [
        own for own in every if own.get_subplotspec() and own.get_subplotspec().is_last_col()
    ]
    for own in last_in_row or every[-1:]:
        _colour_bar(own, scale, with_unit("Median norm", f"{NORM_UNIT} arcmin-2"))


def _by_temperature(
    axes: Axes,
    gas: StoredGas,
    numbers: Mapping[str, np.ndarray],
    zone: int,
    limits: tuple[float, float],
    title: str,
) -> None:
    """Bands where the gas is measured, and arrows where it is only limited."""
    own, edges = {key: each[zone] for key, each in numbers.items()}, gas["temperature_edges"]
    for kt, node in enumerate(gas["temperature"]):
        colour, ends = _PRIOR if own["is_prior"][kt] else SECOND, edges[kt : kt + 2]
        if np.isfinite(limit := own["upper_limit"][kt]):
            axes.plot(ends, [limit, limit], color=colour, linewidth=1)
            axes.plot(
                [node, node],
                [limit, limit / 2],
                color=colour,
                linewidth=0.7,
                marker="v",
                markevery=[1],
                ms=3,
            )
            continue
        for lower, upper in (("lower_95", "upper_95"), ("lower", "upper")):
            axes.fill_between(
                ends, own[lower][kt], own[upper][kt], color=colour, alpha=0.3, linewidth=0
            )
        axes.plot(ends, [own["median"][kt]] * 2, color=DATA, linewidth=1)
    _temperature_axis(axes, "x", edges)
    log_scale(axes, "y", limits)
    axes.set_title(title, fontsize=SMALL + 1, pad=3)


def _overlay(axes: np.ndarray, gas: StoredGas, name: str, by_zone: np.ndarray) -> None:
    """In steps, since these are sums over the bins."""
    for own, sums in zip(np.ravel(axes), np.maximum(by_zone, 1e-30), strict=True):
        own.stairs(sums, gas["temperature_edges"], baseline=None, color=MODEL, label=mathtext(name))


def _temperature_axis(axes: Axes, which: Literal["x", "y"], edges_kev: np.ndarray) -> None:
    log_scale(axes, which, (edges_kev[0], edges_kev[-1]))
    if edges_kev[-1] > 20 * edges_kev[0]:
        getattr(axes, f"{which}axis").set_major_locator(LogLocator(subs=(1, 3)))


def _cooling_flows(axes: Axes, gas: StoredGas, limits: tuple[float, float]) -> None:
    """For each power of ten in the rate that begins on the axes."""
    kt, per_rate = gas["temperature"], gas["norm_per_rate"]
    first, last = np.log10(np.divide(limits, per_rate[0]))
    for rate in 10.0 ** np.arange(np.ceil(first), last - 0.6):
        axes.plot(kt, rate * per_rate, ":", color="0.45", linewidth=0.6, zorder=1)
        axes.annotate(
            tick_text(rate),
            (kt[0], rate * per_rate[0]),
            (3, 0),
            textcoords="offset points",
            va="top",
            fontsize=SMALL,
            color="0.35",
        )


def _limits(numbers: Mapping[str, np.ndarray]) -> tuple[float, float]:
    """All that the data set is in view."""
    is_shown = (numbers["is_prior"] == 0) | bool(numbers["is_prior"].all())
    tops, bottoms = (
        np.where(np.isnan(numbers["upper_limit"]), numbers[key], numbers["upper_limit"])
        for key in ("upper_95", "lower_95")
    )
    return float(min(bottoms[is_shown].min(), np.percentile(bottoms, 5))) / 4, 3 * float(
        max(tops[is_shown].max(), np.percentile(tops, 90))
    )


def _colours(medians: np.ndarray, is_prior: np.ndarray) -> LogNorm:
    highest = float(medians[~is_prior].max() if not is_prior.all() else medians.max())
    return LogNorm(highest / 10**_COLOUR_DECADES, highest)


def _colour_bar(axes: Axes, scale: LogNorm, title: Label) -> None:
    beside = axes.inset_axes((1.03, 0, 0.04, 1))
    axes.figure.colorbar(ScalarMappable(scale, "viridis"), cax=beside)
    beside.tick_params(direction="out", length=2)
    log_scale(beside, "y", (float(scale.vmin or 0), float(scale.vmax or 0)))
    label(beside, y=title)


def _finish(axes: np.ndarray, y: Label, x: Label = _KT) -> None:
    """Labels on the outside of a grid, and a legend if there is an overlay."""
    for own in np.ravel(axes):
        label(own, x, y)
        if own.get_subplotspec():
            own.label_outer()
    if (first := np.ravel(axes)[0]).get_legend_handles_labels()[0]:
        first.legend(loc="lower right", fontsize=SMALL, handlelength=1)
