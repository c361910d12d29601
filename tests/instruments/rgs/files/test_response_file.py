from dataclasses import fields

import numpy as np
import pytest
from astropy.io import fits

from rgsbayes import InputError
from rgsbayes.commands.response import describe_response, write_response
from rgsbayes.instruments.rgs.data.cameras import builtin_tables
from rgsbayes.instruments.rgs.files.response_file import read_tables


@pytest.fixture
def path(tmp_path):
    write_response(tmp_path / "tables.fits", [])
    return tmp_path / "tables.fits"


def test_tables_read_back_unchanged(path):
    for number, (response, live) in read_tables(path).items():
        original = builtin_tables()[number]
        for field in fields(response):
            if field.name != "origin":
                assert np.array_equal(
                    getattr(response, field.name), getattr(original[0], field.name)
                )
        assert np.array_equal(live.seconds, original.live.seconds)
        assert response.origin == "tables in tables.fits (built-in approximate calibration)"
    assert len(describe_response(path)) == 10


def test_an_earlier_file_is_kept(path):
    write_response(path, [])
    assert path.with_name("tables.fits.~1~").exists()


def reverse(hdus):
    hdus["RGS2_F"].data = hdus["RGS2_F"].data[..., ::-1]


def crop(hdus):
    hdus["RGS1_H"].data = hdus["RGS1_H"].data[:9]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (reverse, r"RGS2_F\]: quantiles must not fall"),
        (crop, r"RGS1_H\]: the shape is"),
        (lambda hdus: hdus.pop("RGS1_G_SA"), "RGS1_G_SA is missing"),
        (lambda hdus: hdus["RGS1_AREA"].data.fill(np.nan), "not finite"),
        (lambda hdus: hdus["RGS1_AREA"].data.fill(-1), "negative"),
        (lambda hdus: hdus["RGS1_LA_FRACTION"].data.fill(2), "above 1"),
        (lambda hdus: hdus[0].header.set("RSPFORMT", 2), "format 2"),
        (lambda hdus: hdus[0].header.remove("RSPFORMT"), "not response tables"),
    ],
)
def test_bad_tables_are_refused(path, damage, message):
    with fits.open(path) as hdus:
        damage(hdus)
        hdus.writeto(path.with_name("bad.fits"))
    with pytest.raises(InputError, match=message):
        read_tables(path.with_name("bad.fits"))
