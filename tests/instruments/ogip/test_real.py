"""Real spectra and responses of Hitomi, EPIC-pn and Chandra."""

import numpy as np
import pytest
from astropy.io import fits
from inputs import warnings_of
from ogip_files import analysis_of, direct_fold

from rgsbayes.errors import InputError

FILES = {
    "hitomi": ("hitomi_perseus.pha.gz", "hitomi_perseus.rmf.gz", "hitomi_perseus.arf.gz"),
    "pn": ("PN_spectrum_grp20.fits", "PN.rmf", "PN.arf"),
    "meg": (
        "acisf01318N003_pha2.fits.gz",
        "acismeg1D1999-07-22rmfN0002.fits.gz",
        "acisf01318_000N001MEG_-1_garf.fits.gz",
    ),
}


def section(real_data, name, band, **more):
    paths = (real_data / "ogip" / each for each in FILES[name])
    files = dict(zip(("file", "response", "arf"), paths, strict=True))
    return {
        "kind": "ogip",
        **files,
        "selection": {"energy": band} | more.pop("selection", {}),
        **more,
    }


def power_law(index, norm):
    return {"flat": {"kind": "power_law", "index": index, "norm": norm}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "band", "more"),
    [("hitomi", [2, 12], {}), ("pn", [0.2, 12], {}), ("meg", [0.45, 7], {"row": 9})],
)
def test_a_power_law_equals_a_direct_fold(real_data, name, band, more):
    given = section(real_data, name, band, **more)
    lower_kev, rates = direct_fold(given["response"], given["arf"], 1.8, 0.01)
    table = analysis_of(given, power_law(1.8, 0.01)).predict()
    channels = np.searchsorted(lower_kev, table["energy_lo"] * (1 - 1e-6))
    expected = rates[channels] * fits.getval(given["file"], "EXPOSURE", "SPECTRUM")
    print(name, len(table), np.abs(table["source"] / expected - 1).max())
    assert len(table) > 2000
    np.testing.assert_allclose(table["source"], expected, 1e-5)


def test_sherpas_statistic_of_the_pn_spectrum(real_data):
    """Sherpa 4.19's wstat, in the 104 groups that notice(0.5, 8) takes."""
    more = {"background": real_data / "ogip" / "PNbackground_spectrum.fits", "background_counts": 0}
    given = section(real_data, "pn", [0.485, 8.366], selection={"grouping": "file"}, **more)
    analysis = analysis_of(given, power_law({"uniform": [1, 3]}, {"log_uniform": [1e-5, 1e-2]}))
    assert analysis._problem.data["d"].size == 104
    assert not warnings_of(analysis)
    saturated = analysis._problem.data["d"].statistic.saturated
    for index, norm, wstat in ((1.8, 1e-4, 8585.1934), (1.5558522, 2.721561e-4, 666.18842)):
        height = analysis.log_likelihood({"flat.index": index, "flat.norm": norm})
        print("W =", 2 * (saturated - height))
        assert 2 * (saturated - height) == pytest.approx(wstat, rel=1e-5)


@pytest.mark.slow
def test_perseus_gives_xspecs_numbers(real_data):
    gas = {
        "kind": "plasma",
        "kT": {"uniform": [2, 8]},
        "norm": {"log_uniform": [0.01, 10]},
        "redshift": {"uniform": [0.01, 0.025]},
        "abundances": {"default": {"uniform": [0, 2]}},
        "velocities": {"thermal": True, "turbulence": {"uniform": [0, 600]}},
    }
    best = analysis_of(section(real_data, "hitomi", [6, 7]), {"gas": gas}).fit()["parameters"]
    assert best["gas.kT"]["best"] == pytest.approx(3.95, abs=0.2)
    assert best["gas.redshift"]["best"] == pytest.approx(0.01724, abs=0.00004)
    assert best["gas.velocities.turbulence"]["best"] == pytest.approx(163, abs=12)


@pytest.mark.slow
def test_a_gratings_files_must_be_of_its_row(real_data):
    def row(number):
        return analysis_of(section(real_data, "meg", [0.5, 2], row=number))

    assert "another order (-1, not +1)" in warnings_of(row(10))
    with pytest.raises(InputError, match="grating is MEG, not HEG"):
        row(3)
    with pytest.raises(InputError, match="BIN_LO and BIN_HI"):
        row(8)


@pytest.mark.slow
def test_init_finds_them(cli, real_data, tmp_path):
    status, printed = cli("init", tmp_path, "--from", real_data / "ogip")
    assert status == 0, printed
    assert "Not used" not in printed
    assert printed.count("Data set") == 3
    assert "row: 9" in (text := (tmp_path / "run.yaml").read_text())
    assert "PNbackground_spectrum.fits" in text
