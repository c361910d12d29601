"""Makes data sets of the spectra and responses among some files."""

import operator
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import Any

from rgsbayes.datasets.overlap import checksum
from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import open_fits
from rgsbayes.formats.ogip.matrix import MATRIX_NAMES
from rgsbayes.formats.ogip.spectrum import FILE_KEYS, named_files
from rgsbayes.formats.ogip.type_two import is_type_two, type_two_row
from rgsbayes.instruments.ogip.data.observations import read_observation
from rgsbayes.instruments.ogip.files.labels import Labels, differences, labels_of
from rgsbayes.instruments.ogip.files.response import read_files
from rgsbayes.instruments.ogip.files.spectrum import read_spectrum
from rgsbayes.instruments.ogip.selection import useful_band
from rgsbayes.instruments.ogip.settings import OgipData
from rgsbayes.source.model import SourceModel

#: Most tasks write HDUCLAS2 = TOTAL into a background too, so its name must tell.
_BACKGROUND_NAME = re.compile(r"bkg|back|nxb|bgspec|(^|[_.-])(bg|bk)([_.-]|$)", re.IGNORECASE)
#: In keV. Reading so little of a matrix is enough to check it, and to learn its area.
_NO_CHANNELS = (1e-6, 2e-6)


@dataclass(frozen=True, eq=False)
class _Product:
    path: Path
    #: ``file``, or the key under which it serves one.
    role: str
    labels: Labels
    #: The names of the files that its header gives, by role.
    named: Mapping[str, str]
    row: int | None = None


class FoundSpectra:
    """``data`` is the run file's section of that name, and ``unused`` says why a file is left.

    Files that are in neither it nor ``used`` are no spectrum or response of these instruments.
    """

    def __init__(self, paths: Iterable[Path]) -> None:
        self.data: dict[str, dict[str, Any]] = {}
        self.unused: dict[Path, str] = {}
        self.used: set[Path] = set()
        self.targets: set[str] = set()
        self._contents: dict[str, Path] = {}
        self._has_area: dict[Path, bool] = {}
        found = [product for path in paths for product in _identified(path)]
        as_background = {each.named.get("background") for each in found}
        self._products = [
            replace(each, role="background") if _name(each.path) in as_background else each
            for each in found
        ]
        self._spectra = [each for each in self._products if each.role == "file"]
        # A grouped copy names more files than the spectrum from which it was made.
        for spectrum in sorted(self._spectra, key=lambda each: -len(each.named)):
            try:
                self._add(spectrum)
            except InputError as error:
                self.unused[spectrum.path] = (
                    str(error).removeprefix(str(spectrum.path)).lstrip(": ")
                )
        for each in self._products:
            self.unused.setdefault(each.path, "no data set that was chosen needs it")
        self.unused = {path: why for path, why in self.unused.items() if path not in self.used}

    def _add(self, spectrum: _Product) -> None:
        content = checksum(read_spectrum(spectrum.path, spectrum.row).counts)
        if content and content in self._contents:
            raise InputError(f"it holds the same photons as {self._contents[content].name}")
        matrix = self._partner(spectrum, "response")
        if matrix is None:
            raise InputError("its response was not found")
        if matrix not in self._has_area:
            self._has_area[matrix] = read_files(
                [matrix], None, _NO_CHANNELS, False
            ).response.has_area
        arf = None if self._has_area[matrix] else self._partner(spectrum, "arf")
        if not (arf or self._has_area[matrix]):
            raise InputError("its ARF was not found")
        files = {
            "response": matrix,
            "arf": arf,
            "background": self._partner(spectrum, "background"),
        }
        section = {"kind": "ogip", "file": spectrum.path, "row": spectrum.row, **files}
        section = {key: value for key, value in section.items() if value}

        name = re.sub(
            r"[^\w+-]+", "_", f"{spectrum.path.name.split('.')[0]} {spectrum.labels.arm}".strip()
        )[-56:]
        name = f"{name}_{len(self.data) + 1}" if name in self.data or not name else name
        settings = OgipData.model_validate(section | {"selection": {"energy": list(_NO_CHANNELS)}})
        read = read_observation(settings.in_run(name, settings.selection), SourceModel(()), {})
        band = [float(f"{end:.3g}") for end in useful_band(read.meter.response)]
        grouping = "optimal" if read.on.groups is None else "file"
        self.data[name] = section | {"selection": {"energy": band, "grouping": grouping}}
        self._contents[content] = spectrum.path
        self.used |= {spectrum.path, *filter(None, files.values())}
        self.targets |= {spectrum.labels.target} - {""}

    def _partner(self, spectrum: _Product, role: str) -> Path | None:
        """The file that its header names, or else the only one that suits it best."""
        near = [
            each
            for each in self._products
            if each.role == role and each.path.parent == spectrum.path.parent
        ]
        if named := [each for each in near if _name(each.path) == spectrum.named.get(role)]:
            return named[0].path
        suited = [each for each in near if self._suits(each, spectrum)]
        best = max((_likeness(each, spectrum) for each in suited), default=None)
        found = {each.path for each in suited if _likeness(each, spectrum) == best}
        if len(found) > 1:
            names = ", ".join(sorted(path.name for path in found))
            raise InputError(f"its {role} may be any of {names}; add it by hand")
        return next(iter(found), None)

    def _suits(self, partner: _Product, spectrum: _Product) -> bool:
        """One matrix may serve many spectra. An ARF or a background belongs to the nearest name."""
        if differences(partner.labels, spectrum.labels):
            return False
        if partner.role == "response":
            return True
        if spectrum.labels.order and not partner.labels.order:
            return False
        return not any(
            _likeness(partner, each) > _likeness(partner, spectrum)
            or each.named.get(partner.role) == _name(partner.path)
            for each in self._spectra
            if each.path != spectrum.path
            and each.path.parent == spectrum.path.parent
            and not differences(partner.labels, each.labels)
        )


def _identified(path: Path) -> Iterator[_Product]:
    """Nothing for a file that cannot be read, or is the RGS's."""
    roles = {"SPECTRUM": "file", "SPECRESP": "arf", **dict.fromkeys(MATRIX_NAMES, "response")}
    with suppress(InputError), open_fits(path) as file:
        table = next(
            (each for each in file.extensions if each.is_table and each.name in roles), None
        )
        if table is None or labels_of(table).is_rgs:
            return
        role = roles[table.name]
        rows: Iterable[int | None] = [None]
        if role == "file" and is_type_two(table):
            rows = range(1, table.shape[0] + 1)
        if role == "file" and (
            table.text("HDUCLAS2").upper() == "BKG" or _BACKGROUND_NAME.search(path.name)
        ):
            role = "background"
        for row in rows:
            own = type_two_row(table, row) if row else table
            stated = named_files(own) if role == "file" else {}
            named = {
                key: _name(Path(stated[word])) for word, key in FILE_KEYS.items() if word in stated
            }
            yield _Product(path, role, labels_of(own), named, row)


def _name(path: Path) -> str:
    return path.name.removesuffix(".gz")


def _likeness(partner: _Product, spectrum: _Product) -> tuple[bool, int]:
    """Whether it states the same order, and how many letters their names begin with alike."""
    same = map(operator.eq, partner.path.name, spectrum.path.name)
    return bool(partner.labels.order), len(list(takewhile(bool, same)))
