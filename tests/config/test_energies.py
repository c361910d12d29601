"""Energies in place of wavelengths."""

import pytest
from inputs import FLAT, STAR, loaded, warnings_of
from spectra import fluxed_file

from rgsbayes import InputError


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
    assert analysis._problem.data["d0"].rows["wavelength_lo"][0] == pytest.approx(17.75)
    assert not warnings_of(analysis)


@pytest.mark.parametrize("band", [["0.5 keV", 20], ["0 keV", "1 keV"], ["1 keV", "3 arcmin"]])
def test_an_energy_beside_something_unclear_is_refused(tmp_path, band):
    with pytest.raises(InputError, match=r"selection\.wavelength"):
        loaded(tmp_path, {"flat": FLAT}, {"wavelength": band}, fluxed_file(tmp_path))
