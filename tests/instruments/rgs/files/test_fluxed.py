import numpy as np
import pytest
from astropy.table import Table
from sas_files import table, write

from rgsbayes.errors import InputError
from rgsbayes.instruments.rgs.files.fluxed import read_fluxed

HEADER = "wavelength_lo wavelength_hi flux error\n"


def read(folder, text):
    (folder / "flux.txt").write_text(text, encoding="utf-8")
    return read_fluxed(folder / "flux.txt")


def assert_standard(found, scale=1.0):
    """Three bins of 0.5 Å from 10 Å, of which the second is not good."""
    np.testing.assert_allclose(found.wavelength_lo_aa, [10, 10.5, 11])
    np.testing.assert_allclose(found.wavelength_hi_aa, [10.5, 11, 11.5])
    assert found.good.tolist() == [True, False, True]
    np.testing.assert_allclose([found.flux[::2], found.error[::2]], [[2, -1], [0.5, 0.25]])
    assert found.per_cm2_s_aa == pytest.approx(scale)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "10 10.5 2 0.5\n10.5 11 nan nan\n11 11.5 -1 0.25\n",
        HEADER + "11 11.5 -1 0.25\n10.5 11 0 0\n10 10.5 2 0.5\n",
        HEADER + "11.5 11 -1 0.25\n11 10.5 0 0\n10.5 10 2 0.5\n",
        "Error,FLUX,Wavelength Hi,wavelength_lo,note\n.5,2,10.5,10,a b\n,,11,10.5,gap\n"
        ".25,-1,11.5,11,\n",
        "! wavelength flux error quality\n! A (s cm^2 A)^-1 (s cm^2 A)^-1\n"
        "10.25 2 0.5 0\n10.75 3 1 1\n11.25 -1 0.25 0\n",
        "wavelength flux error quality\n10.25 2 0.5 0\n10.75 -1 -1 1\n11.25 -1 0.25 0\n",
        "READ SERR 2\n! wavelength flux error\n! Angstrom 1/s/cm^2/A 1/s/cm^2/A\n"
        "10.25 2 0.5\n10.75 no no\n11.25 -1 0.25\n",
    ],
)
def test_text(tmp_path, text):
    assert_standard(read(tmp_path, text))


def test_a_missing_unit_is_reported(tmp_path):
    assert "has no unit" in read(tmp_path, HEADER + "10 11 1 1\n").notes[0]


@pytest.mark.parametrize(
    "options", [{"format": "ascii.ecsv", "delimiter": ","}, {"format": "fits"}]
)
def test_tables_from_astropy(tmp_path, options):
    columns = [[1.0, 1.05, 1.1], [10.5, 11, 11.5], [2, np.nan, -1], [0.5e-4, 1, 0.25e-4]]
    units = ["nm", "Angstrom", "ph / (Angstrom s m2)", "ph / (Angstrom s cm2)"]
    Table(columns, names=HEADER.split(), units=units).write(tmp_path / "flux", **options)
    assert_standard(read_fluxed(tmp_path / "flux"), 1e-4)


def fluxer(path, centres, axis_unit, flux_unit):
    columns = {
        "CHANNEL": ("E", centres, axis_unit),
        "FLUX": ("E", [2, 5, -1], flux_unit),
        "ERROR": ("E", [0.5, 1, 0.25], flux_unit),
        "QUALITY": ("I", [0, 1, 0]),
    }
    return read_fluxed(write(path, table("FLUXED", columns)))


@pytest.mark.parametrize(
    "unit", ["1/s/cm^2/A", "(s cm^2 Angstrom)^-1", "cm**-2 s**-1 Angstrom**-1"]
)
def test_rgsfluxer(tmp_path, unit):
    assert_standard(fluxer(tmp_path / "f", [10.25, 10.75, 11.25], "Angstroms", unit))


def test_rgsfluxer_in_energy_keeps_the_photons_of_each_bin(tmp_path):
    found = fluxer(tmp_path / "f", [0.85, 0.95, 1.05], "keV", "1/s/cm^2/keV")
    np.testing.assert_allclose(found.wavelength_lo_aa, 12.39842 / np.array([1.1, 1, 0.9]), 1e-6)
    photons = found.flux * found.per_cm2_s_aa * (found.wavelength_hi_aa - found.wavelength_lo_aa)
    np.testing.assert_allclose(photons, [-0.1, 0.5, 0.2], rtol=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("10 11 1 1\n", "no column wavelength_lo"),
        ("wavelength_lo wavelength_hi flux\n10 11 1\n", "no column error"),
        (HEADER + "10 11 1 1\n10.5 12 1 1\n", "overlap at 10.5"),
        (HEADER + "10 11 1 1\n12 11 1 1\n", "12 is above"),
        (HEADER + "10 10 1 1\n", "is empty"),
        (HEADER + "10 11 1 -1\n", "error is negative"),
        (HEADER + "10 11 nan 1\n", "no bin has a flux"),
        (HEADER + "nan 11 1 1\n", "row 1 has a flux but no wavelength_lo"),
        (HEADER.replace("flux", "flux[erg/s/cm2/A]") + "10 11 1 1\n", "not a photon flux"),
        ("wavelength flux error\n10 1 1\n11 1 1\n12.4 1 1\n", "not evenly spaced"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"flux\.txt.*{cause}"):
        read(tmp_path, text)


@pytest.mark.parametrize("order", [1, 2])
def test_the_real_spectra(real_data, order):
    path = real_data / f"rgs/centaurus_order{order}.ecsv"
    found, truth = read_fluxed(path), Table.read(path)
    np.testing.assert_array_equal(found.flux, truth["flux"])
    np.testing.assert_array_equal(found.wavelength_hi_aa, truth["wavelength_hi"])
    assert (found.per_cm2_s_aa, found.good.all(), found.notes) == (pytest.approx(1e-4), True, ())
