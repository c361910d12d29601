"""However a file is laid out, it is read the same; however it is damaged, it is read or refused."""

import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sas_files import intervals, spectrum_table, table, write

from rgsbayes.errors import InputError
from rgsbayes.formats.ogip import writer as ogip_writer
from rgsbayes.formats.sas.good_times import read_good_times
from rgsbayes.formats.text.vprof import read_vprof
from rgsbayes.instruments.rgs.files.event_list import read_event_list
from rgsbayes.instruments.rgs.files.event_writer import write_event_list
from rgsbayes.instruments.rgs.files.fluxed import read_fluxed
from rgsbayes.instruments.rgs.files.matrix import read_matrix
from rgsbayes.instruments.rgs.files.spectrum import read_spectrum
from rgsbayes.instruments.rgs.simulator.events import Events
from rgsbayes.instruments.rgs.tables.chips import exposure_map
from rgsbayes.instruments.rgs.tables.exposure import Axis
from rgsbayes.numerics.bins import regular_bins

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
packers = st.sampled_from([bytes, gzip.compress])
cases = st.sampled_from([str.upper, str.lower, str.title])
FLUXES = "wavelength_lo wavelength_hi flux error\n10 10.5 2 0.5\n10.5 11 3 1\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@seeded
@given(st.lists(st.integers(0, 10**5), min_size=1, max_size=20), st.data())
def test_a_spectrum_in_any_layout(folder, counts, data):
    first, case = data.draw(st.sampled_from([0, 1])), data.draw(cases)
    rows = np.array(data.draw(st.permutations(range(len(counts)))))
    values = np.array(counts)[rows]
    columns = [
        ("CHANNEL", ("J", first + rows)),
        data.draw(st.sampled_from([("COUNTS", ("J", values)), ("RATE", ("E", values / 1234.5))])),
        ("GROUPING", ("I", np.where(rows % 2, -1, 1))),
        ("REMARK", ("4A", ["none"] * len(rows))),
    ]
    columns = dict(data.draw(st.permutations(columns)))
    n = list(columns).index("CHANNEL") + 1
    header = {"INSTRUME": case("rgs2"), "RFLORDER": 1, "EXPOSURE": 1234.5, "BACKFILE": case("none")}
    header |= {f"TCRPX{n}": first, f"TCRVL{n}": 10.25, f"TCDLT{n}": 0.5}
    header[f"TCUNI{n}"] = data.draw(st.sampled_from(["Angstrom", "angstrom", "AA", "A"]))
    spectrum = table("SPECTRUM", {case(name): each for name, each in columns.items()}, **header)
    path = write(folder / "s", *data.draw(st.permutations([spectrum, intervals("GTI", (0, 1))])))
    path.write_bytes(data.draw(packers)(path.read_bytes()))
    found = read_spectrum(path)
    assert (found.camera, found.counts.tolist()) == (2, counts)
    np.testing.assert_allclose(found.edges_aa, 10 + 0.5 * np.arange(len(counts) + 1))


@seeded
@given(st.lists(st.floats(-1e9, 1e9) | st.just(np.nan), min_size=1, max_size=8), st.data())
def test_a_fluxed_table_in_any_layout(folder, fluxes, data):
    fluxes, case = [1.5, *fluxes], data.draw(cases)
    separator, point = data.draw(st.sampled_from([" .", ",.", ";.", "\t.", ";,", "\t,"]))
    columns = data.draw(st.permutations(range(4)))
    rows = [[10 + n / 2, 10.5 + n / 2, flux, 0.25] for n, flux in enumerate(fluxes)]
    rows = [case(FLUXES).split()[:4], *data.draw(st.permutations(rows))]
    lines = [separator.join(str(row[n]).replace(".", point) for n in columns) for row in rows]
    title = data.draw(st.sampled_from([[], ["Sérsic 159-03, order 1"], ["# 1 2 3 4", ""]]))
    text = data.draw(st.sampled_from(["\n", "\r\n", "\r", "\n\n"])).join(title + lines)
    encoding = data.draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]))
    (folder / "f").write_bytes(data.draw(packers)(text.encode(encoding)))
    found = read_fluxed(folder / "f")
    np.testing.assert_array_equal(found.flux, fluxes)
    np.testing.assert_array_equal(found.wavelength_lo_aa, 10 + np.arange(len(fluxes)) / 2)


@pytest.fixture(scope="module")
def originals(folder):
    """A small, valid file for each reader."""
    columns = [np.full(3, number, np.float32) for number in (0.05, 0, 800)]
    events = Events(np.ones(3, np.uint8), *columns)
    exposure = exposure_map(np.ones(4), Axis(14.0, 0.5, 4), False)
    header = {"INSTRUME": "RGS1", "RFLORDER": 1}
    channels = regular_bins((10, 12), 1, ())
    ogip_writer.write_matrix(folder / "m", np.arange(9.0, 13), channels, np.eye(3, 2), header)
    paths = {
        read_spectrum: write(folder / "spectrum", spectrum_table()),
        read_event_list: write_event_list(folder, "e", 1, events, exposure, 0.0275, 0, 1)[0],
        read_matrix: folder / "m",
        read_good_times: write(folder / "times", intervals("STDGTI", (0, 1), (2, 3))),
    }
    contents = {reader: path.read_bytes() for reader, path in paths.items()}
    return contents | {read_fluxed: FLUXES.encode(), read_vprof: b"-1 0\n0 0.5\n1 1\n"}


def read_or_refused(reader, path, content):
    path.write_bytes(content)
    try:
        assert reader(path) is not None
    except InputError as error:
        assert str(path) in str(error)


@pytest.mark.parametrize("reader", [read_spectrum, read_event_list, read_matrix, read_good_times])
@seeded
@given(data=st.data())
def test_any_value_of_a_fits_keyword(folder, originals, reader, data):
    raw = bytearray(originals[reader])
    cards = [start for start in range(0, len(raw), 80) if raw[start + 8 : start + 10] == b"= "]
    start = data.draw(st.sampled_from(cards))
    values = ["0", "-1", "3", "1.5", "1E300", "99999999999", "T", "", "''", "'x'", "'2E'", "'PE()'"]
    raw[start + 10 : start + 80] = data.draw(st.sampled_from(values)).rjust(20).ljust(70).encode()
    read_or_refused(reader, folder / "changed", raw)


@pytest.mark.parametrize("reader", [read_spectrum, read_matrix, read_good_times])
@seeded
@given(data=st.data())
def test_a_fits_file_cut_anywhere_is_refused(folder, originals, reader, data):
    raw = data.draw(packers)(originals[reader])
    (folder / "cut").write_bytes(raw[: data.draw(st.integers(0, len(raw) - 1))])
    with pytest.raises(InputError, match="cut"):
        reader(folder / "cut")


@pytest.mark.parametrize("reader", [read_fluxed, read_vprof])
@seeded
@given(data=st.data())
def test_any_edit_of_a_table(folder, originals, reader, data):
    raw = originals[reader]
    start, length = data.draw(st.integers(0, len(raw))), data.draw(st.integers(0, 6))
    typed = data.draw(
        st.binary(max_size=4) | st.text('01-.,;e \t\n#"[(', max_size=6).map(str.encode)
    )
    read_or_refused(reader, folder / "edited", raw[:start] + typed + raw[start + length :])
