"""Makes data sets of the products in a folder, so that no photon counts twice."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from rgsbayes.errors import InputError
from rgsbayes.formats.ogip.channels import check_same_channels
from rgsbayes.instruments.ogip.data.finding import FoundSpectra
from rgsbayes.instruments.rgs.files.event_list import read_event_list
from rgsbayes.instruments.rgs.files.fluxed import read_fluxed
from rgsbayes.instruments.rgs.files.matrix import read_matrix
from rgsbayes.instruments.rgs.files.products import Kind, Product, identify
from rgsbayes.instruments.rgs.files.source_list import read_source_list
from rgsbayes.instruments.rgs.files.spectrum import Spectrum, read_spectrum


class Pairing:
    """The data sets that a folder and its subfolders hold.

    Each file is read before it is used. ``data`` is the run file's section of that name, and
    ``unused`` gives the reason for every other file.
    """

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"{folder}: there is no such folder")
        self.data: dict[str, dict[str, Any]] = {}
        self.unused: dict[Path, str] = {}
        self._products: list[Product] = []
        self._used: list[Product] = []
        self._foreign: list[Path] = []
        for path in sorted(folder.resolve().rglob("*")):
            self._look_at(path)
        for product in self._of_kind("events"):
            self._add(product, self._events)
        readable = [each for each in self._of_kind("spectrum") if self._tried(each, read_spectrum)]
        for product in sorted(readable, key=self._preference):
            self._add(product, self._spectrum)
        for product in self._of_kind("fluxed"):
            self._add(product, self._fluxed)
        for product in self._products:
            if product not in self._used:
                self.unused.setdefault(product.path, _why_left(product))
        self.has_rgs, self._others = bool(self.data), FoundSpectra(self._foreign)
        for name, section in self._others.data.items():
            self.data[f"{name}_{len(self.data) + 1}" if name in self.data else name] = section
        left = (self.unused | self._others.unused).items()
        self.unused = {path: why for path, why in sorted(left) if path not in self._others.used}
        if not self.data:
            reasons = [f"  {path}: {reason}" for path, reason in self.unused.items()]
            raise InputError(
                "\n".join(
                    [
                        f"{folder}: no usable RGS event list or spectrum, nor any other",
                        *reasons,
                    ]
                )
            )

    @property
    def targets(self) -> list[str]:
        """The different OBJECT keywords of the files in use."""
        return sorted({each.target for each in self._used if each.target} | self._others.targets)

    def _look_at(self, path: Path) -> None:
        if path.is_dir():
            if path.is_symlink():
                self.unused[path] = "links to folders are not followed"
        elif not path.is_file():
            self.unused[path] = "not a regular file"
        elif path.name.endswith("~"):
            self.unused[path] = "a backup copy"
        elif "${" in str(path) or not str(path).isprintable():
            self.unused[path] = "a run file cannot hold this path; rename it"
        else:
            try:
                self._products.append(identify(path))
            except InputError as error:
                self._foreign.append(path)
                self._refuse(path, error)

    def _refuse(self, path: Path, error: InputError) -> None:
        self.unused[path] = str(error).removeprefix(str(path)).lstrip(": ")

    def _tried(self, product: Product, read: Callable[[Path], object]) -> bool:
        """Whether a file can be read. If not, it is unused for that reason."""
        try:
            read(product.path)
        except InputError as error:
            self._refuse(product.path, error)
            return False
        return True

    def _of_kind(self, kind: Kind) -> list[Product]:
        return [each for each in self._products if each.kind == kind]

    def _partners(self, product: Product, kind: Kind) -> list[Product]:
        """Files of the same folder and camera that state no other exposure, order or source.

        Those that the product's header names, or that share its name, come first.
        """
        keys = ["observation", "exposure", "order"]
        if kind in ("response", "background") and product.kind == "spectrum":
            keys.append("source")
        near = [each for each in self._of_kind(kind) if each.path.parent == product.path.parent]
        named = [each for each in near if each.path.name in product.companions]
        alike = [
            each
            for each in near
            if each not in named and each.camera == product.camera and _agree(each, product, keys)
        ]
        named += [each for each in alike if each.path.stem == product.path.stem]
        return named + [
            each
            for each in alike
            if each not in named
            and each.is_merged == product.is_merged
            and (each.observation or self._is_alone(product))
        ]

    def _is_alone(self, product: Product) -> bool:
        """Whether a file that names no observation can only belong to this one."""
        return not any(
            (each.observation, each.exposure) != (product.observation, product.exposure)
            for each in self._of_kind(product.kind)
            if each.path.parent == product.path.parent and each.camera == product.camera
        )

    def _first(self, products: Iterable[Product], read: Callable[[Path], object]) -> Path | None:
        """Take the first of these that can be read."""
        for product in products:
            if self._tried(product, read):
                self.unused.pop(product.path, None)
                self._used.append(product)
                return product.path
        return None

    def _add(self, product: Product, settings_of: Callable[[Product], dict[str, Any]]) -> None:
        if rival := next(self._rivals(product), None):
            self.unused[product.path] = f"it may hold the same photons as {rival.path.name}"
            return
        before = len(self._used)
        try:
            settings = settings_of(product)
        except InputError as error:
            del self._used[before:]
            self._refuse(product.path, error)
            return
        self._used.append(product)
        self.data[self._name(product)] = {key: item for key, item in settings.items() if item}

    def _rivals(self, product: Product) -> Iterator[Product]:
        """Data in use that may share events with this file. A merged product may with any."""
        for each in self._used:
            if "fluxed" in (each.kind, product.kind):
                keys = ["order"]
            elif each.is_merged or product.is_merged:
                keys = ["camera", "order"]
            else:
                keys = ["observation", "camera", "exposure", "order"]
            if each.kind in ("events", "spectrum", "fluxed") and _agree(each, product, keys):
                yield each

    def _name(self, product: Product) -> str:
        camera = product.camera and f"R{product.camera}"
        parts = (
            product.observation,
            camera,
            product.exposure,
            product.order and f"o{product.order}",
        )
        name = re.sub(r"[^\w-]+", "_", "_".join(str(part) for part in parts if part))[-56:]
        name = name or product.kind
        return f"{name}_{len(self.data) + 1}" if name in self.data else name

    def _prime_source(self, product: Product) -> int | None:
        for each in self._partners(product, "source_list"):
            if self._tried(each, read_source_list):
                return read_source_list(each.path).index
        return None

    def _preference(self, product: Product) -> tuple[bool, ...]:
        """One exposure before several, the prime source before others, and total before net."""
        is_net = read_spectrum(product.path).is_net
        return (
            product.is_merged,
            self._prime_source(product) not in (None, product.source),
            not self._partners(product, "response"),
            not is_net and not self._partners(product, "background"),
            is_net,
        )

    def _events(self, product: Product) -> dict[str, Any]:
        maps = self._partners(product, "exposure_map")
        exposure_map = self._first(maps, lambda path: read_event_list(product.path, path))
        alpha_rad = read_event_list(product.path, exposure_map).alpha_rad
        prime, matrices = self._prime_source(product), self._partners(product, "response")
        matrices = [each for each in matrices if prime is None or each.source in (None, prime)]
        responses = [
            self._first((each for each in matrices if each.order == order), read_matrix)
            for order in sorted({each.order or 0 for each in matrices})
        ]
        return {
            "kind": "events",
            "file": product.path,
            "exposure_map": exposure_map,
            "source_list": self._source_list(product, alpha_rad),
            "response": [path for path in responses if path],
        }

    def _spectrum(self, product: Product) -> dict[str, Any]:
        spectrum = read_spectrum(product.path)
        if spectrum.is_template:
            raise InputError("a background template, not a source's spectrum")
        response = self._first(
            self._partners(product, "response"),
            lambda path: check_same_channels(spectrum, read_matrix(path)),
        )
        if response is None and spectrum.camera is None:
            raise InputError("it is not of one known camera, and its response was not found")
        source_list = None
        if product.source in (None, self._prime_source(product)):
            source_list = self._source_list(product, spectrum.alpha_rad)
        return {
            "kind": "spectrum",
            "file": product.path,
            "response": response,
            "background": None if spectrum.is_net else self._background(product, spectrum),
            "source_list": source_list,
            "xpsfincl": None if source_list else product.xpsfincl,
        }

    def _background(self, product: Product, spectrum: Spectrum) -> Path | None:
        """A measured background, or else a template."""
        found = [
            each
            for each in self._partners(product, "background")
            if self._tried(each, read_spectrum)
        ]
        found.sort(key=lambda each: read_spectrum(each.path).is_template)
        return self._first(found, lambda path: check_same_channels(spectrum, read_spectrum(path)))

    def _source_list(self, product: Product, alpha_rad: float) -> Path | None:
        lists = self._partners(product, "source_list")
        return self._first(lists, lambda path: read_source_list(path).strip(alpha_rad))

    def _fluxed(self, product: Product) -> dict[str, Any]:
        read_fluxed(product.path)
        return {"kind": "fluxed", "file": product.path, "order": product.order or 1}


def _why_left(product: Product) -> str:
    if product.observation:
        return "no data set that was chosen needs it"
    return "no data set needs it, or it has no OBS_ID to tell which does; add it by hand if so"


def _agree(first: Product, second: Product, keys: list[str]) -> bool:
    """Whether two files differ in nothing that both state."""
    for key in keys:
        mine, theirs = getattr(first, key), getattr(second, key)
        if key == "exposure" and (mine.isdigit() or theirs.isdigit()):  # EXP_ID has no letter
            mine, theirs = mine[-3:], theirs[-3:]
        if mine and theirs and mine != theirs:
            return False
    return True
