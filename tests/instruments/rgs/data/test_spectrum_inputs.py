"""Spectra that are not what SAS writes."""

import numpy as np
import pytest
from inputs import FLAT, loaded, spectrum, warnings_of
from sas_files import table, write
from spectra import write_spectrum

from rgsbayes import InputError


def test_files_that_are_no_ogip_spectra_of_type_i_say_what_is_needed(tmp_path):
    spex = write(tmp_path / "a.spo", table("SPEX_REGIONS", {"NCHAN": ("J", [3])}))
    rows = {"CHANNEL": ("3J", [[1, 2, 3]]), "COUNTS": ("3J", [[1, 2, 3]])}
    second = write(tmp_path / "b.pha", table("SPECTRUM", rows, RFLORDER=1))
    for path, cause in ((spex, r"SPEX.*OGIP files"), (second, "type II")):
        with pytest.raises(InputError, match=cause):
            loaded(tmp_path, {"flat": FLAT}, {}, spectrum(path))


def test_errors_that_are_not_poisson_s_are_warned_of(tmp_path):
    errors = {"STAT_ERR": ("E", np.full(3600, 5.0))}
    data = spectrum(write_spectrum(tmp_path / "s.pha", np.full(3600, 4), columns=errors))
    analysis = loaded(tmp_path, {"flat": FLAT}, {"wavelength": [10, 20]}, data)
    assert "STAT_ERR, 2.5 times" in warnings_of(analysis)
