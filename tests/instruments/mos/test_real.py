"""A real MOS event list."""

import pytest
from inputs import CLUSTER, edited, loaded, run_file, warnings_of

import rgsbayes
from rgsbayes import InputError


def test_a_lost_mos_ccd_needs_a_map_or_inner_annuli(tmp_path, real_data):
    events = real_data / "field/a907_0404910601_mos1_evts.fits.gz"
    data = {"kind": "imager", "file": events, "centre": [149.5919, -11.0636]}
    data |= {kind: real_data / f"epic/generic_mos1.{kind}" for kind in ("arf", "rmf")}
    model = {"icm": CLUSTER | {"redshift": 0.16}}
    with pytest.raises(InputError, match=r"no events of CCD 6.*exposure_map"):
        loaded(tmp_path, model, {}, data)
    inner = {"annuli": [0, 1, 2, 4]}
    assert "CCD 6" not in warnings_of(loaded(tmp_path, model, inner, data))
    mapped = data | {"exposure_map": real_data / "field/a907_0404910601_mos1_expmap.fits.gz"}
    assert "CCD 6" not in warnings_of(loaded(tmp_path, model, {}, mapped))
    with pytest.raises(InputError, match="the same photons"):
        loaded(tmp_path, model, inner, data, mapped)
    window = edited(events, tmp_path / "window.fits", SUBMODE="PrimePartialW2")
    with pytest.raises(InputError, match=r"PrimePartialW2.*exposure_map"):
        rgsbayes.load(run_file(tmp_path, model, inner, data | {"file": window}))
