"""selection.grouping, and energies in place of wavelengths, from the run file on."""

import numpy as np
import pytest
from inputs import FLAT, STAR, best, loaded, spectrum, warnings_of
from sas_files import table, write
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


@pytest.mark.parametrize(
    ("written", "prior"),
    [
        ({"uniform": ["0.64 keV", "660 eV"], "value": "0.654 keV"}, "uniform [18.7855, 19.3725]"),
        ({"normal": ["0.654 keV", "1 eV"]}, "normal [18.9578, 0.0289875]"),
    ],
)
def test_a_line_s_prior_may_be_in_energies(tmp_path, written, prior):
    line = STAR["line"] | {"wavelength": written}
    analysis = loaded(
        tmp_path, {"it": line}, {"wavelength": ["0.7 keV", "20 Å"]}, fluxed_file(tmp_path)
    )
    free = analysis._problem.run.parameters.free[0]
    assert (str(free.prior), free.unit) == (prior, "Angstrom")
    assert bins_of(analysis)[0][0] == pytest.approx(17.75)
    assert not warnings_of(analysis)


@pytest.mark.parametrize("band", [["0.5 keV", 20], ["0 keV", "1 keV"], ["1 keV", "3 arcmin"]])
def test_an_energy_beside_something_unclear_is_refused(tmp_path, band):
    with pytest.raises(InputError, match=r"selection\.wavelength"):
        loaded(tmp_path, MODEL, {"wavelength": band}, fluxed_file(tmp_path))


def test_files_that_are_no_ogip_spectra_of_type_i_say_what_is_needed(tmp_path):
    spex = write(tmp_path / "a.spo", table("SPEX_REGIONS", {"NCHAN": ("J", [3])}))
    rows = {"CHANNEL": ("3J", [[1, 2, 3]]), "COUNTS": ("3J", [[1, 2, 3]])}
    second = write(tmp_path / "b.pha", table("SPECTRUM", rows, RFLORDER=1))
    for path, cause in ((spex, r"SPEX.*OGIP files"), (second, "type II")):
        with pytest.raises(InputError, match=cause):
            loaded(tmp_path, MODEL, {}, spectrum(path))


def test_errors_that_are_not_poisson_s_are_warned_of(tmp_path):
    errors = {"STAT_ERR": ("E", np.full(3600, 5.0))}
    assert "STAT_ERR, 2.5 times" in warnings_of(grouped(tmp_path, np.full(3600, 4), None, errors))
