"""The run file's ``uncertainties``."""

import pytest
from small_run import write_run

from rgsbayes import InputError
from rgsbayes.config.run import load_run


def test_a_run_file_without_the_new_keys_resolves_as_it_always_did(tmp_path):
    run = load_run(write_run(tmp_path))
    assert run.uncertainties.mode == "report"
    assert not {"uncertainties", "scale", "wavelength_offset"} & {
        *run.resolved,
        *run.resolved["data"]["mock"],
    }


def test_sizes_and_switches_can_be_set_one_by_one(tmp_path):
    overrides = {
        "uncertainties": "Marginalise",
        "uncertainties.atomic.ion": 0.2,
        "uncertainties.background": "off",
        "uncertainties.position.offset": "0.1 arcmin",
    }
    found = load_run(write_run(tmp_path), overrides).uncertainties
    assert (found.mode, found.atomic.ion, found.position.offset_arcsec) == ("marginalise", 0.2, 6)
    assert found.atomic.line > 0
    assert set(found.background.written().values()) == {0}


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("marginalize", "marginalise"),
        ({"atomic": {"ion": 15}}, "atomic.ion.*less than or equal to 1"),
        ({"atomic": {"ions": 0.1}}, "Did you mean 'ion'"),
        ({"area": 0.1}, "true, false or sizes under the keys level"),
        ({"area": {"level": -0.1}}, "greater than or equal to 0"),
    ],
)
def test_mistakes_are_named(tmp_path, written, message):
    with pytest.raises(InputError, match=message):
        load_run(write_run(tmp_path), {"uncertainties": written})
