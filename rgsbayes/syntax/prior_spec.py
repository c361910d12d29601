"""A prior as a file writes it."""

import math
from dataclasses import replace

from rgsbayes.formats.text.prior_table import read_prior
from rgsbayes.inference.priors import LogNormal, LogUniform, Normal, Prior, Tabulated, Uniform
from rgsbayes.source.parameter import Range
from rgsbayes.syntax.paths import existing_file
from rgsbayes.syntax.text import shorten
from rgsbayes.syntax.units import Dimension, convert, read_amount, read_number

PRIOR_KEYS = ("uniform", "log_uniform", "normal", "log_normal", "tabulated")
#: A normal prior ends here, in standard deviations, so that every parameter has finite bounds.
_NORMAL_REACH = 8.0
_WIDEST_DEX = 5.0

Ends = tuple[float, float]


def read_prior_of(
    key: str, written: object, dimension: Dimension, allowed: Range
) -> tuple[Prior, str]:
    """The prior within a physical range, and its unit."""
    if key == "tabulated":
        return _tabulated(written, dimension)
    wanted = {"normal": "[mean, sd]", "log_normal": "[median, sd in dex]"}.get(key, "[low, high]")
    pair = _pair(written, wanted)
    if key == "log_normal":
        ((median, unit),), dex = dimension.read(pair[:1]), read_amount(pair[1])
        if not (median > 0 and dex.unit in (None, "dex") and 0 < dex.number <= _WIDEST_DEX):
            raise ValueError(f"needs a positive median, and an sd of up to {_WIDEST_DEX:g} dex")
        ends = (end / dimension.base(unit)[1] for end in (allowed.lower, allowed.upper))
        lower, upper = map(_logarithm, ends)
        inside = Range(lower + 1e-12, upper - 1e-12, "")
        return LogNormal(cut_normal(math.log10(median), dex.number, inside)), unit
    (first, unit), other = dimension.read(pair)
    second = convert(*other, unit)
    if key != "normal":
        return (Uniform if key == "uniform" else LogUniform)(first, second), unit
    return cut_normal(first, second, allowed, dimension.base(unit)[1]), unit


def read_ends(written: object, unit: str) -> Ends:
    """Bare numbers have the prior's unit."""
    lower, upper = (read_number(each, unit) for each in _pair(written, "[low, high]"))
    if not lower < upper:
        raise ValueError(f"must ascend, but {lower:g} is followed by {upper:g}")
    return lower, upper


def bounded(prior: Prior, ends: Ends) -> Prior:
    if not isinstance(prior, Normal | LogNormal):
        raise ValueError("goes only with a normal or a log_normal prior")
    least, most = prior.bounds
    if ends[0] >= most or ends[1] <= least:
        raise ValueError(f"leave nothing of the prior, which reaches from {least:g} to {most:g}")
    if isinstance(prior, LogNormal):
        return LogNormal(_within(prior.logarithm, *map(_logarithm, ends)))
    return _within(prior, *ends)


def cut_normal(mean: float, sd: float, allowed: Range, scale: float = 1.0) -> Normal:
    """A normal prior within a range. ``scale`` converts the prior's unit to the range's."""
    lower, upper = allowed.lower / scale, allowed.upper / scale
    if scale != 1:  # So that rounding in the change of unit cannot leave the range.
        lower, upper = lower + 1e-12 * sd, upper - 1e-12 * sd
    if not allowed.includes_lower:
        lower += 1e-6 * sd
    reach = _NORMAL_REACH * sd
    return _within(Normal(mean, sd, lower, upper), mean - reach, mean + reach)


def _within(prior: Normal, lower: float, upper: float) -> Normal:
    return replace(prior, lower=max(prior.lower, lower), upper=min(prior.upper, upper))


def _logarithm(end: float) -> float:
    return math.log10(end) if end > 0 else -math.inf


def _pair(written: object, wanted: str) -> list:
    if not isinstance(written, list) or len(written) != 2:
        raise ValueError(f"expected {wanted}, not {shorten(written)}")
    return written


def _tabulated(written: object, dimension: Dimension) -> tuple[Prior, str]:
    if isinstance(written, list) and written:
        rows = [_pair(row, "[value, density]") for row in written]
        amounts = dimension.read([value for value, _ in rows])
        unit = amounts[0][1]
        places = [convert(*each, unit) for each in amounts]
        heights = [read_number(height, "") for _, height in rows]
    else:
        places, stated, heights = read_prior(existing_file(written))
        unit = dimension.name(stated or None)
    return Tabulated(tuple(places), tuple(heights)), unit
