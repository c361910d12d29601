"""A simulated spectrum as an OGIP file."""

from collections.abc import Sequence
from pathlib import Path

from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.formats.fits.writing import file_word
from rgsbayes.formats.ogip.writer import write_matrix, write_spectrum
from rgsbayes.formats.sas.header import FORMAT_KEYWORD, FORMAT_VERSION
from rgsbayes.instruments.ogip.files.labels import Labels
from rgsbayes.instruments.ogip.tables.builtin import builtin_response
from rgsbayes.instruments.ogip.tables.spectrometer import Spectrometer
from rgsbayes.numerics.bins import Bins


def write_simulated(
    folder: Path,
    name: str,
    counts: NDArray,
    meter: Spectrometer,
    labels: Labels,
    matrices: Sequence[Path],
    arf: Path | None,
) -> list[Path]:
    """The spectrum, and the built-in response if there are no ``matrices``."""
    written = [folder / f"{file_word(name)}.pha"]
    keywords: dict[str, object] = {
        "TELESCOP": labels.telescope or "UNKNOWN",
        "INSTRUME": labels.instrument or "UNKNOWN",
        "FILTER": labels.filter_name or "NONE",
        "CREATOR": "rgsbayes",
    }
    if not matrices:
        written.append(written[0].with_suffix(".rsp"))
        matrices = written[1:]
        _write_builtin(written[1], keywords | {"CALORIG": meter.origin})
    keywords |= {
        "HDUCLAS2": "TOTAL",
        "RESPFILE": matrices[0].name,
        "ANCRFILE": arf.name if arf else "none",
        FORMAT_KEYWORD: (FORMAT_VERSION, "this spectrum is simulated"),
    }
    write_spectrum(
        written[0], counts, None, meter.exposure_s, keywords, meter.response.channels.first
    )
    return written


def _write_builtin(path: Path, keywords: dict[str, object]) -> None:
    response = builtin_response()
    area_cm2 = sparse.csr_array(response.blocks[0].chances * response.area_cm2[:, None])
    channels = Bins(
        HC_KEV_AA / response.channels.upper_kev, HC_KEV_AA / response.channels.lower_kev
    )
    write_matrix(path, HC_KEV_AA / response.edges_kev[::-1], channels, area_cm2[::-1], keywords)
