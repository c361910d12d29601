"""From panels in the bins of the fit to the points that are shown: fluxed, combined and joined."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.datasets.views import Labels
from rgsbayes.numerics.bins import bin_of
from rgsbayes.results.plots.look import SpectrumLook
from rgsbayes.results.store.panels import COLUMNS, Panel

#: What points are joined to, unless a user asks: between these, as gives the usual number.
_SIGNAL_TO_NOISE, _USUAL_PER_INCH = (3.0, 10.0), 30
#: A point also ends before a line, where the signal rises by this factor.
_RISE = 3
#: Of faint data, and of others. They limit a point's width, so that a faint line keeps its place.
_FEWEST_POINTS = (40, 100)
#: Of a panel. A hole that is narrower, such as a bad column, does not end a point or a curve.
_HOLE_SHARE = 1 / 100
#: More error bars than this merge in print.
_MOST_PER_INCH = 70
_SQUARED = ("variance", "scatter")


@dataclass(frozen=True)
class Points:
    """Densities along x. ``error`` comes from the data, and ``sd`` from the model."""

    labels: Labels
    lo: NDArray
    hi: NDArray
    observed: NDArray
    error: NDArray
    best: NDArray
    sd: NDArray
    #: The background that is included or was subtracted, by what a legend calls it.
    backgrounds: dict[str, NDArray]
    components: dict[str, NDArray]
    #: The ends of the model's 95% band, if there is a posterior.
    band: NDArray | None
    #: The source's model without the instrument's features, as far as they are known.
    unfolded: NDArray
    unfolded_sd: NDArray
    is_flux: bool

    @property
    def x(self) -> NDArray:
        return (self.lo + self.hi) / 2


def points_of(panels: Sequence[Panel], look: SpectrumLook, is_flux: bool) -> Points | None:
    """One panel's counts, or the mean flux of several. None if nothing lies in the band."""
    look = look.along(panels[0].labels.x)
    lo, hi = (np.concatenate([getattr(each, end) for each in panels]) for end in ("lo", "hi"))
    column = {name: np.concatenate([each.columns[name] for each in panels]) for name in COLUMNS}
    taken = column["background"] * is_flux
    measure = column["flat"] if is_flux else hi - lo
    lower, upper = look.band if look.band is not None else (-np.inf, np.inf)
    centres = (lo + hi) / 2
    kept = np.flatnonzero((measure > 0) & (centres >= lower) & (centres <= upper))
    if not len(kept):
        return None

    origin = np.repeat(np.arange(len(panels)), [len(each.lo) for each in panels])[kept]
    cell_lo, cell_hi, cell = _cells(lo[kept], hi[kept], origin)
    weights = np.array([_weight(each) for each in panels])[origin]
    adding = sparse.csr_array((weights, (cell, kept)), shape=(len(cell_lo), len(lo)))
    power = _power(adding, column, taken)
    opens = _openings(cell_lo, cell_hi, power, look, panels[0].labels.logarithmic)
    point = (np.cumsum(opens) - 1)[cell]
    one_count = 1 / np.bincount(point, weights * measure[kept])
    mean = sparse.csr_array(
        (weights * one_count[point], (point, kept)), shape=(opens.sum(), len(lo))
    )

    variance, scatter = (mean.power(2) @ column[name] for name in _SQUARED)
    backgrounds = {"background": "background", "background (subtracted)": "subtracted"}
    components = {
        name: mean @ np.concatenate([each.components[name] for each in panels])
        for name in panels[0].components
        if look.components
    }
    flat = mean @ column["flat"]
    flat = np.where(flat > 0, flat, np.inf if flat.any() else 1)
    band = None
    if draws := [each.draws for each in panels if each.draws is not None]:
        # Taken after joining, since neighbouring bins vary together.
        band = np.percentile(mean @ (np.hstack(draws) - taken).T, [2.5, 97.5], axis=1)
    return Points(
        panels[0].labels,
        cell_lo[opens],
        cell_hi[np.roll(opens, -1)],
        mean @ (column["observed"] - taken),
        np.where(scatter > 0, np.sqrt(scatter), one_count),
        mean @ (column["best"] - taken),
        np.sqrt(variance),
        {
            text: mean @ column[name]
            for text, name in backgrounds.items()
            if not is_flux and column[name].any()
        },
        components,
        band,
        mean @ (column["best"] - column["background"]) / flat,
        np.sqrt(variance) / flat,
        is_flux,
    )


def holes(lo: NDArray, hi: NDArray, logarithmic: bool) -> NDArray[np.bool_]:
    """Whether each interval but the first follows a hole that is wide enough to show."""
    start, end = (np.log(lo), np.log(hi)) if logarithmic else (lo, hi)
    return start[1:] - end[:-1] > _HOLE_SHARE * (end[-1] - start[0])


def _weight(panel: Panel) -> float:
    """What makes its numbers like counts, so that panels in any units are weighed by exposure."""
    total, variance = np.abs(panel.columns["observed"]).sum(), panel.columns["scatter"].sum()
    return float(total / variance) if total > 0 and variance > 0 else 1.0


def _cells(lo: NDArray, hi: NDArray, origin: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Intervals that do not overlap, and the one that holds the middle of each bin.

    They are the bins of the coarsest panel, and of the others where it has none. No bin is split,
    so the errors of points stay independent.
    """
    centres, ends = (lo + hi) / 2, np.empty((2, 0))
    panels = [np.flatnonzero(origin == each) for each in np.unique(origin)]
    for own in sorted(panels, key=lambda own: -np.median((hi - lo)[own])):
        new = np.array([lo[own], hi[own]])
        if ends.size:
            before = np.searchsorted(ends[0], centres[own], side="right")
            new[0] = np.maximum(new[0], np.append(-np.inf, ends[1])[before])
            new[1] = np.minimum(new[1], np.append(ends[0], np.inf)[before])
            new = new[:, bin_of(ends[0], ends[1], centres[own]) < 0]
        ends = np.hstack([ends, new])
        ends = ends[:, np.argsort(ends[0], kind="stable")]
    used, cell = np.unique(np.searchsorted(ends[0], centres, side="right") - 1, return_inverse=True)
    return ends[0, used], ends[1, used], cell


def _power(adding: sparse.csr_array, column: dict[str, NDArray], taken: NDArray) -> NDArray:
    """The square of each cell's signal to noise under the model: noisy data would bias the points.

    It is scaled to the data in all, for a model that is not fitted yet.
    """
    signal, seen = adding @ (column["best"] - taken), adding @ (column["observed"] - taken)
    variance, scatter = (adding.power(2) @ column[name] for name in _SQUARED)
    power = np.divide(signal**2, variance, out=np.zeros_like(signal), where=variance > 0)
    if min(signal.sum(), seen.sum(), scatter.sum()) > 0:
        power *= (seen.sum() / signal.sum()) ** 2 * variance.sum() / scatter.sum()
    return power


def _openings(
    lo: NDArray, hi: NDArray, power: NDArray, look: SpectrumLook, logarithmic: bool
) -> NDArray[np.bool_]:
    """Which cells begin a point. A point ends when it is wide enough and has enough signal."""
    start, end = (np.log(lo), np.log(hi)) if logarithmic else (lo, hi)
    after_hole = np.append(True, holes(lo, hi, logarithmic))
    if look.bin_width is None and look.signal_to_noise is None:
        least = (end[-1] - start[0]) / (_MOST_PER_INCH * look.inches)
        usual = np.sqrt(power.sum() / (_USUAL_PER_INCH * look.inches))
        enough = np.clip(usual, *_SIGNAL_TO_NOISE) ** 2
        fewest = np.clip(power.sum() / enough, *_FEWEST_POINTS)
        widest = max((end[-1] - start[0]) / fewest, 2 * least)
        reach = np.maximum(end, start + least)
        ahead = np.interp(reach, end, np.cumsum(power)) - np.cumsum(power) + power
        bright = np.where(ahead >= enough / 2, ahead / (reach - start), 0)
    else:
        start, end, bright = lo, hi, np.zeros(len(lo))
        least, enough, widest = look.bin_width or 0, (look.signal_to_noise or 0) ** 2, np.inf
    opens, first, gathered = after_hole.copy(), 0, 0.0
    for i, own in enumerate(power.tolist()):
        # The width comes as near to the least as whole cells allow.
        is_wide = (start[i] + end[i]) / 2 - start[first] >= least
        is_full = gathered >= enough or bright[i] * (start[i] - start[first]) > _RISE * gathered
        if opens[i] or (is_wide and is_full) or end[i] - start[first] > widest:
            opens[i], first, gathered = True, i, 0.0
        gathered += own
    # What is left over before a hole would have a long error bar, and joins the point before it.
    firsts = np.flatnonzero(opens)
    widths, powers = np.add.reduceat(end - start, firsts), np.add.reduceat(power, firsts)
    is_last = np.append(after_hole[firsts[1:]], True) & ~after_hole[firsts]
    is_small = (widths < least / 2) | ((powers < enough / 2) & (widths < widest / 2))
    opens[firsts[is_last & is_small]] = False
    return opens
