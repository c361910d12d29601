"""Photons that would count twice, because two data sets hold them."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.notes import warning

#: Ranges that share less than this part of the shorter only touch.
_TOUCHING = 0.05


@dataclass(frozen=True)
class Claim:
    """The photons that part of a data set holds."""

    #: A checksum of the data, which finds a copy whose header has been changed.
    content: str
    #: Names of where they come from. Two claims with one in common may overlap.
    exposures: frozenset[tuple] = frozenset()
    #: By axis, the intervals [2, n] that are selected. An axis that is not known is left out.
    ranges: Mapping[str, NDArray] = field(default_factory=dict)
    #: The live time, and the length of the whole exposure.
    live_s: float | None = None
    duration_s: float | None = None
    #: What tells apart extractions whose places are not among the ``ranges``.
    source: object = None
    is_extracted: bool = False
    is_background: bool = False


def checksum(*arrays: NDArray) -> str:
    """Of data, or empty if they are nearly blank, as those of two observations could both be."""
    if np.count_nonzero(arrays[0]) < 3:
        return ""
    return hashlib.sha256(b"".join(np.ascontiguousarray(a).tobytes() for a in arrays)).hexdigest()


def check_overlaps(claims: Mapping[str, Sequence[Claim]]) -> Iterator[str]:
    """Refuse two data sets that are sure to share photons, and warn of those that may."""
    for (name, own), (other, theirs) in combinations(claims.items(), 2):
        for one, two in product(own, theirs):
            if one.is_background != two.is_background or not _meet(one, two):
                continue
            if one.is_background:
                yield warning(
                    f"{name} and {other} have the same background spectrum, whose counts so weigh "
                    "twice."
                )
            elif doubt := _doubt(one, two):
                yield warning(
                    f"{name} and {other} come from one exposure. Unless {doubt}, its photons count "
                    "twice and the errors are too small."
                )
            else:
                raise InputError(
                    f"data.{name} and data.{other} hold the same photons, which would count twice. "
                    "Keep one, or give them selections that do not overlap."
                )


def _meet(one: Claim, two: Claim) -> bool:
    if not (one.exposures & two.exposures or "" != one.content == two.content):
        return False
    axes = one.ranges.keys() & two.ranges.keys()
    if one.is_extracted and "" != one.content == two.content:
        axes -= {"strip", "sky"}  # To state another place for a copy gives it no other photons.
    return all(_share(one.ranges[axis], two.ranges[axis]) > _TOUCHING for axis in axes)


def _share(one: NDArray, two: NDArray) -> float:
    """The length that two sets of intervals have in common, over that of the shortest interval."""
    edges = np.unique(np.concatenate([one, two], axis=None))
    middles = (edges[1:] + edges[:-1]) / 2

    def covers(ends: NDArray) -> NDArray:
        return np.searchsorted(np.sort(ends[0]), middles) > np.searchsorted(
            np.sort(ends[1]), middles
        )

    common = np.diff(edges)[covers(one) & covers(two)].max(initial=0)
    return float(common / max(min(np.diff(each, axis=0).min() for each in (one, two)), 1e-300))


def _doubt(one: Claim, two: Claim) -> str | None:
    """How the two could yet be apart."""
    if "" != one.content == two.content:
        return None
    if one.source and two.source and one.source != two.source:
        return "their regions are apart"
    duration_s = one.duration_s or two.duration_s
    if "time" in one.ranges.keys() & two.ranges.keys() or not (one.live_s and two.live_s):
        return None
    # A spectrum's exposure is a mean over the CCDs, and so differs a little from its events'.
    alike = 1e-6 if one.is_extracted == two.is_extracted else 0.05
    is_same_filter = abs(one.live_s / two.live_s - 1) < alike
    if duration_s and one.live_s + two.live_s < duration_s and not is_same_filter:
        return "they were cut to different times"
    return None
