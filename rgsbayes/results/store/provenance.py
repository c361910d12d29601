"""What a result was made from, and how two such records differ."""

import hashlib
import platform
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rgsbayes import fingerprint

if TYPE_CHECKING:
    from rgsbayes.config.run import Run

#: Stands among the versions, since an editable install changes without a new one.
SOURCE = "rgsbayes source"
_PACKAGES = ("rgsbayes", "numpy", "scipy", "numba", "astropy", "emcee", "dynesty", "xarray")

Setting = tuple[str, ...]  # the keys that lead to a value in the configuration


def provenance_of(run: "Run") -> dict[str, Any]:
    return record_provenance(run.resolved, run.input_files, run.own_code)


def record_provenance(
    configuration: dict[str, Any],
    input_files: Iterable[Path],
    as_loaded: Mapping[Path, str] | None = None,
) -> dict[str, Any]:
    """The configuration holds every seed. ``as_loaded`` has checksums that were taken earlier."""
    known = as_loaded or {}
    versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
    return {
        "configuration": configuration,
        "sha256": {str(path): known.get(path) or checksum(path) for path in input_files},
        "versions": versions | {SOURCE: fingerprint.WHOLE},
    }


def digest(arrays: Mapping[str, np.ndarray]) -> str:
    """A checksum of binned data, whatever the data sets are called."""
    parts = (hashlib.sha256(np.asarray(each, "<f8").tobytes()).digest() for each in arrays.values())
    return hashlib.sha256(b"".join(sorted(parts))).hexdigest()


def differences(
    old: dict[str, Any], new: dict[str, Any], matters: Callable[[Setting], bool]
) -> list[str]:
    """A line for each setting that matters and differs. A file is known by its content alone."""
    before, after = (dict(_flatten(record["configuration"])) for record in (old, new))
    lines = []
    for setting in filter(matters, before | after):
        was, now = before.get(setting), after.get(setting)
        if _by_content(was, old) != _by_content(now, new):
            change = (
                f"the content of {now} differs" if was == now else f"{_show(was)} → {_show(now)}"
            )
            lines.append(f"{'.'.join(setting)}: {change}")
    return lines


def by_content(record: dict[str, Any], matters: Callable[[Setting], bool]) -> list[tuple]:
    """The settings that `differences` compares."""
    settings = _flatten(record["configuration"])
    kept = ((key, _by_content(value, record)) for key, value in settings if matters(key))
    return sorted((each for each in kept if each[1] is not None), key=lambda each: each[0])


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _flatten(content: Any, setting: Setting = ()) -> Iterator[tuple[Setting, Any]]:
    if isinstance(content, dict):
        for key, value in content.items():
            yield from _flatten(value, (*setting, str(key)))
    else:
        yield setting, content


def _by_content(value: Any, record: dict[str, Any]) -> Any:
    if isinstance(value, list | tuple):
        return [_by_content(item, record) for item in value]
    return record["sha256"].get(value, value) if isinstance(value, str) else value


def _show(value: Any) -> str:
    return "(not set)" if value is None else str(value)


def calibration_lines(calibration: Mapping[str, str]) -> list[str]:
    """Which calibration each data set used."""
    users: dict[str, list[str]] = {}
    for name, used in calibration.items():
        users.setdefault(used, []).append(name)
    return [f"Calibration of {', '.join(names)}: {used}" for used, names in users.items()]
