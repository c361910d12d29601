"""Inputs past the stated limits are refused by a process with little memory, disk and time."""

import gzip
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from astropy.io import fits
from inputs import alias_bomb
from sas_files import spectrum_table

from rgsbayes import limits
from rgsbayes.errors import InputError
from rgsbayes.numerics.bins import regular_bins

#: The caps apply once the readers are imported, and are far below what the files would need.
CHILD = """
import json, resource, sys
from pathlib import Path
from rgsbayes.syntax.yaml_file import read_yaml
from rgsbayes.errors import InputError
from rgsbayes.instruments.rgs.files.event_list import read_event_list
from rgsbayes.instruments.rgs.files.fluxed import read_fluxed
from rgsbayes.instruments.rgs.files.matrix import read_matrix
from rgsbayes.instruments.rgs.files.spectrum import read_spectrum

readers = {"yaml": read_yaml, "evt": read_event_list, "txt": read_fluxed, "rsp": read_matrix}
in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
seconds = int(sum(resource.getrusage(resource.RUSAGE_SELF)[:2]))
for kind, cap in (("AS", in_use + 2**28), ("FSIZE", 2**25), ("CPU", seconds + 60)):
    resource.setrlimit(getattr(resource, f"RLIMIT_{kind}"), (cap, cap))
messages = {}
for path in Path(sys.argv[1]).iterdir():
    try:
        readers.get(path.suffix[1:], read_spectrum)(path)
    except (InputError, MemoryError) as error:
        messages[path.name] = repr(error)
print(json.dumps(messages))
"""
PRIMARY = fits.PrimaryHDU().header.tostring().encode()


def bomb(start, filler, mebibytes):
    """Gzip members may follow one another, so one small member is packed only once."""
    return gzip.compress(start) + gzip.compress(filler * (2**20 // len(filler))) * mebibytes


def claiming(name, **keywords):
    """The header of a table with rows of 16 bytes."""
    header = spectrum_table().header.copy()
    header.update(EXTNAME=name, **keywords)
    return header.tostring().encode()


def with_rows(name, rows):
    return claiming(name, NAXIS2=rows) + bytes(-(-16 * rows // 2880) * 2880)


ECSV_UNIT = b"# datatype: [{name: flux, unit: *a11}]\nflux error\n1 2\n"
#: Each file's content, and what its message says.
CASES = {
    "many.evt": (
        lambda: bomb(PRIMARY + claiming("EVENTS", NAXIS2=50_000_001), b"\0", 800),
        "50,000,001 rows are more than the limit",
    ),
    "wide.evt": (
        lambda: bomb(PRIMARY + claiming("EVENTS", NAXIS1=10**12), b"\0", 5000),
        "limit of 4096 MiB",
    ),
    "short.evt": (lambda: PRIMARY + claiming("EVENTS", NAXIS2=49_000_000), "truncated"),
    "heap.pha": (lambda: PRIMARY + claiming("SPECTRUM", PCOUNT=10**15), "limit of 4096 MiB"),
    "backwards.pha": (lambda: PRIMARY + claiming("SPECTRUM", NAXIS2=-180), "impossible size"),
    "columns.pha": (lambda: PRIMARY + claiming("SPECTRUM", TFIELDS=10**9), "impossible size"),
    "endless.pha": (lambda: bomb(PRIMARY[:160], b" ", 5000), "100,000 header cards"),
    "trailing.pha": (lambda: bomb(PRIMARY, b"\0", 5000), "100,000 header cards"),
    "zeros.pha": (lambda: bomb(b"", b"\0", 5000), "not a FITS file"),
    "extensions.pha": (lambda: PRIMARY + with_rows("X", 0) * 1001, "1000 extensions"),
    "channels.pha": (lambda: PRIMARY + with_rows("SPECTRUM", 200_001), "limit of 200,000"),
    "elements.rsp": (
        lambda: PRIMARY + with_rows("MATRIX", 50_000) + with_rows("EBOUNDS", 50_000),
        "limit of 100,000,000 elements",
    ),
    "large.txt": (lambda: bomb(b"", b"1 2\n", 5000), "limit of 16 MiB"),
    "rows.txt": (lambda: bomb(b"", b"1 2\n", 1), "limit of 200,000 rows"),
    "lines.txt": (lambda: bomb(b"", b"11\n", 15), "limit of 1,000,000 lines"),
    "line.txt": (lambda: bomb(b"", b"11 ", 15), "limit of 100,000 characters"),
    "aliases.txt": (lambda: b"# %ECSV 1.0\n# ---\n" + alias_bomb("# ") + ECSV_UNIT, "ECSV header"),
    "aliases.yaml": (alias_bomb, "more than 100000 items"),
    "deep.yaml": (lambda: b"[" * 500_000, "nested deeper"),
    "large.yaml": (lambda: b"a: 1\n" * 300_000, "limit of 1 MB"),
}


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("needs Linux's cap on a process's memory")
    folder = tmp_path_factory.mktemp("limits")
    for name, (content, _) in CASES.items():
        (folder / name).write_bytes(content())
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    child = subprocess.run(
        [sys.executable, "-c", CHILD, folder], capture_output=True, text=True, env=environment
    )
    assert child.returncode == 0, child.stderr
    return json.loads(child.stdout)


@pytest.mark.parametrize("name", CASES)
def test_refused_under_a_memory_cap(messages, name):
    assert re.search(f"InputError.*{name}.*{CASES[name][1]}", messages[name])


@pytest.mark.parametrize("width_aa", [1e-12, 1e-320])
def test_too_many_bins_are_refused_before_they_are_made(width_aa):
    with pytest.raises(InputError, match=r"bin_width .* limit of 2,000,000"):
        regular_bins((5, 38), width_aa, ())


def test_the_docs_state_each_limit():
    def spelt(number):
        for size, unit in ((2**30, "GiB"), (2**20, "MiB"), (10**6, "million")):
            if number % size == 0:
                return f"{number // size} {unit}"
        return f"{number:,}" if number > 9999 else str(number)

    text = (Path(__file__).parents[2] / "docs" / "data.md").read_text(encoding="utf-8")
    stated = [number for name, number in vars(limits).items() if name.startswith("MAX_")]
    assert [each for each in map(spelt, stated) if f"| {each} |" not in text] == []
