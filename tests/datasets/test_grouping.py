"""selection.grouping, from the run file on."""

import numpy as np
import pytest
from inputs import FLAT, best, loaded, spectrum
from spectra import fluxed_file, write_spectrum

from rgsbayes import InputError

MODEL = {"flat": FLAT}
BAND = {"wavelength": [10, 20], "exclude": [14, 15]}


def grouped(folder, counts, grouping, columns=(), **selection):
    data = spectrum(write_spectrum(folder / "s.pha", counts, columns=columns))
    return loaded(folder, MODEL, BAND | {"grouping": grouping} | selection, data)


def bins_of(analysis):
    data = analysis._problem.data["d0"]
    return data.rows["wavelength_lo"], data.rows["wavelength_hi"], data.statistic.observed


def test_a_least_count_loses_no_count_and_crosses_no_exclusion(tmp_path):
    counts = np.random.default_rng(0).poisson(1.5, 3600)
    analysis = grouped(tmp_path, counts, {"counts": 20})
    lower, upper, observed = bins_of(analysis)
    assert observed.min() >= 20 > np.median(observed) - 3
    assert observed.sum() == counts[600:1000].sum() + counts[1100:1600].sum()
    assert not np.any((lower < 14.999) & (upper > 14.001))
    ungrouped = best(grouped(tmp_path, counts, "none"), "flat.norm")
    assert best(analysis, "flat.norm") == pytest.approx(ungrouped, rel=2e-3)


def test_the_file_s_groups_count_when_they_lie_wholly_in_range(tmp_path):
    flags = {"GROUPING": ("I", np.where(np.arange(3600) % 7 == 0, 1, -1))}
    lower, upper, observed = bins_of(grouped(tmp_path, np.ones(3600), "file", flags))
    np.testing.assert_allclose(upper - lower, 0.07, atol=1e-4)
    assert (set(observed), lower[0], upper[-1]) == ({7}, pytest.approx(10.02), pytest.approx(19.96))
    unused = grouped(tmp_path, np.ones(3600), None, flags)
    assert any("'selection.grouping: file'" in note for note in unused.notes)
    with pytest.raises(InputError, match="has no GROUPING"):
        grouped(tmp_path, np.ones(3600), "file")


@pytest.mark.parametrize("level", [0.1, 10, 1e5])
def test_optimal_bins_follow_kaastra_and_bleeker(tmp_path, level):
    """The selection has 900 channels, and a line 7."""
    counts = np.random.default_rng(0).poisson(level, 3600)
    x = np.log(1.314 * 7 * level * (1 + 0.2 * np.log(900 / 7)))
    share = 1 if x <= 2.119 else (0.08 + 7 / x + 1.8 / x**2) / (1 + 5.9 / x)
    lower, upper, _ = bins_of(grouped(tmp_path, counts, "optimal"))
    assert np.median(upper - lower) == pytest.approx(0.01 * int(7 * share), abs=1e-4)


def test_fluxes_are_grouped_by_their_signal_to_noise(tmp_path):
    analysis = loaded(tmp_path, MODEL, {"grouping": {"counts": 99}}, fluxed_file(tmp_path, 2, 0.4))
    lower, upper, observed = bins_of(analysis)
    np.testing.assert_allclose([np.median(upper - lower), observed.mean()], [0.2, 2])


@pytest.mark.parametrize("grouping", ["best", {"counts": 0}, {"count": 5}, 20])
def test_a_bad_grouping_is_refused(tmp_path, grouping):
    with pytest.raises(InputError, match=r"selection\.grouping"):
        grouped(tmp_path, np.ones(3600), grouping)
