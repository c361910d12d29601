"""The wavelengths at which lines are tried."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.base import DataSet
from rgsbayes.errors import InputError

#: For the RGS, and any other data that state no resolution.
_STEP_AA, _BAND_AA, _FWHM_AA = 0.01, (5.0, 38.0), 0.07
_STEPS_PER_FWHM, _FEWEST = 4, 5


class Trials(NamedTuple):
    """Ascending, with the width of a point source's line at each."""

    wavelengths_aa: NDArray[np.float64]
    fwhm_aa: NDArray[np.float64]
    #: Whether they are the RGS's, whose lines are as wide as the source.
    is_slitless: NDArray[np.bool_]


def trials_for(data: Iterable[DataSet]) -> Trials:
    """Where data sets overlap, the sharpest sets the steps."""
    widths = [(each.wavelengths_aa(), each.fwhm_aa()) for each in data]
    parts = [_following(at_aa, fwhm_aa) for at_aa, fwhm_aa in widths if fwhm_aa is not None]
    if others := [at_aa for at_aa, fwhm_aa in widths if fwhm_aa is None]:
        parts.append(_even(np.concatenate(others)))
    parts = [each for each in parts if len(each.wavelengths_aa) >= _FEWEST]
    if not parts:
        raise InputError(
            "a search for lines needs data within {:g}–{:g} Å, or another instrument's spectrum "
            "that is wider than a line".format(*_BAND_AA)
        )
    kept = []
    for index, own in enumerate(parts):
        rivals = [np.interp(own.wavelengths_aa, *each[:2], np.inf, np.inf) for each in parts]
        # The slight handicap keeps regions of one instrument from taking turns.
        sharpest = np.argmin(rivals * 1.2 ** np.minimum(np.arange(len(parts)), 3)[:, None], axis=0)
        kept.append([column[sharpest == index] for column in own])
    columns = [np.concatenate(each) for each in zip(*kept, strict=True)]
    return Trials(*(column[np.argsort(columns[0])] for column in columns))


def _even(seen_aa: NDArray) -> Trials:
    lower_aa, upper_aa = max(seen_aa.min(), _BAND_AA[0]), min(seen_aa.max(), _BAND_AA[1])
    at_aa = _STEP_AA * np.arange(np.ceil(lower_aa / _STEP_AA), upper_aa / _STEP_AA)
    return Trials(at_aa, np.full(len(at_aa), _FWHM_AA), np.ones(len(at_aa), bool))


def _following(seen_aa: NDArray, fwhm_aa: NDArray) -> Trials:
    seen_aa, fwhm_aa = (each[np.argsort(seen_aa)] for each in (seen_aa, fwhm_aa))
    steps = np.append(0, np.cumsum(np.diff(seen_aa) * _STEPS_PER_FWHM / fwhm_aa[1:]))
    at_aa = np.interp(np.arange(steps[-1]), steps, seen_aa)
    return Trials(at_aa, np.interp(at_aa, seen_aa, fwhm_aa), np.zeros(len(at_aa), bool))
