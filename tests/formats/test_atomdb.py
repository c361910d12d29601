"""AtomDB's own files."""

import pytest
from astropy.io import fits

from rgsbayes import InputError
from rgsbayes.formats.atomdb import read_atomdb


def test_continua_that_rounding_has_made_negative_are_read(tmp_path, atomdb_files):
    """A table from SPEX holds each element's continuum as a difference from hydrogen's."""
    lines, continua = atomdb_files
    for size, is_read in ((1e-6, True), (0.3, False)):
        with fits.open(continua) as file:
            for table in file[2:]:
                for column in ("N_Cont", "E_Cont"):
                    table.data[column][2] = table.data[column][0]
                table.data["Continuum"][2] = -size * table.data["Continuum"][0]
            file.writeto(tmp_path / "coco.fits", overwrite=True)
        if is_read:
            assert read_atomdb(lines, tmp_path / "coco.fits").binned.min() >= 0
        else:
            with pytest.raises(InputError, match="not negative"):
                read_atomdb(lines, tmp_path / "coco.fits")
