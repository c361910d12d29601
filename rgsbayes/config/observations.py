"""Many data sets written as one: by a pattern for its ``file``, or by a ``table``."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import compress
from pathlib import Path
from typing import Any

from rgsbayes.errors import InputError
from rgsbayes.formats.sas.attitude import position_angle_beside
from rgsbayes.formats.sas.header import read_sky_header
from rgsbayes.instruments.registry import KINDS
from rgsbayes.syntax.paths import absolute_path, existing_file
from rgsbayes.syntax.patterns import is_pattern, matches
from rgsbayes.syntax.python_values import as_written
from rgsbayes.syntax.section import MAX_NAMES, KeyProblem
from rgsbayes.syntax.settings_table import read_settings_table
from rgsbayes.syntax.text import Document, Text, shorten

Keys = dict[str, Any]

#: The keys whose wildcards follow those of ``file``.
_PARTNERS = (
    *("response", "rmf", "arf", "background"),
    *("source_list", "exposure_map", "vprof", "region"),
)
#: Columns of a table that are for its reader.
_REMARKS = ("comment", "comments", "remarks", "notes")
_LONGEST_NAME = 64


def write_out_data(document: Document) -> list[str]:
    """Put single data sets in the place of each pattern and table, and return notes."""
    run = document.content
    assert isinstance(run, dict)
    if not isinstance(data := run.get("data"), dict):
        return []
    written_out, notes = dict[str, object](), list[str]()
    for name, keys in data.items():
        try:
            members = _members(name, keys, document) if has_members(keys) else None
        except KeyProblem as error:
            raise document.error(("data", name, *error.keys), str(error)) from None
        for member, own in members or [(name, keys)]:
            if member in written_out or (member != name and member in data):
                raise document.error(("data", name), f"two data sets would be named '{member}'")
            written_out[member] = own
            if members:
                notes += _add_position_angle(member, own)
    run["data"] = written_out
    return notes


def has_members(keys: object) -> bool:
    """Whether a data set, as it is written, stands for several."""
    if not isinstance(keys, dict):
        return False
    return keys.get("table") is not None or is_pattern(keys.get("file"))


def _members(name: str, keys: Keys, document: Document) -> list[tuple[str, Keys]]:
    found, origin = [], document.locate(("data", name))
    for label, row in _rows(keys):
        for words, own in _matched(row):
            member = _name([name, label, *words])
            found.append((Text.at(member, origin), as_written(own, origin)))
            if len(found) > MAX_NAMES:
                raise KeyProblem((), f"gives more than the limit of {MAX_NAMES} data sets")
    return found  # type: ignore[return-value]


def _rows(keys: Keys) -> Iterator[tuple[str, Keys]]:
    """Each row's label, and its keys over those that all rows share."""
    shared = {key: value for key, value in keys.items() if key != "table"}
    if (rows := keys.get("table")) is None:
        yield "", shared
        return
    if isinstance(rows, str):
        try:
            rows = read_settings_table(existing_file(rows))
        except ValueError as error:
            raise KeyProblem("table", str(error)) from None
    if not (isinstance(rows, list) and rows and all(isinstance(row, dict) for row in rows)):
        raise KeyProblem("table", f"expected a file, or a list of rows, not {shorten(rows)}")
    for number, row in enumerate(rows, 1):
        merged, label = shared, str(number)
        for key, value in row.items():
            first, *inner = key.replace(" ", "_").split(".")
            if key.lower() == "name":
                label = str(value)
            elif value is not None and key.lower() not in _REMARKS:
                merged = _with(merged, [Text.at(first.lower(), key.origin), *inner], value)
        yield label, merged


def _with(keys: object, path: list[str], value: object) -> Keys:
    """A copy with a value under these nested keys, whose origin the outermost key gives."""
    others = dict(keys) if isinstance(keys, dict) else {}
    before = others.pop(path[0], None)
    return others | {path[0]: _with(before, path[1:], value) if path[1:] else value}


def _matched(keys: Keys) -> Iterator[tuple[tuple[str, ...], Keys]]:
    """For each file: what tells it from the others, and the keys with their own files."""
    if not is_pattern(pattern := keys.get("file")):
        yield (), _with_partners(keys, ())
        return
    assert isinstance(pattern, Text)
    if not (found := matches(pattern)):
        raise KeyProblem("file", f"no file matches {absolute_path(pattern)}")
    varies = [len(set(texts)) > 1 for texts in zip(*found.values(), strict=True)]
    for path, words in found.items():
        yield tuple(compress(words, varies)), _with_partners(keys | {"file": path}, words)


def _with_partners(keys: Keys, words: tuple[str, ...]) -> Keys:
    def partner(key: str, written: object) -> object:
        if isinstance(written, list):
            return [partner(key, each) for each in written]
        if not is_pattern(written):
            return written
        assert isinstance(written, Text)
        found = list(matches(written, words))
        if len(found) == 1:
            return found[0]
        cause = f"{found[0]} and {found[1]} both match" if found else "no file matches"
        rule = f" Its wildcards stand, in turn, for those of 'file': {', '.join(map(repr, words))}."
        raise KeyProblem(key, f"for {keys.get('file')}, {cause} {written}.{rule * bool(words)}")

    return {key: partner(key, value) if key in _PARTNERS else value for key, value in keys.items()}


def _name(words: list[str]) -> str:
    """A file's name often repeats its folder's. If it is too long, the middle goes."""
    own = (re.sub(r"[\W_]+", "_", word).strip("_") for word in words[1:])
    name = "_".join([words[0], *dict.fromkeys(filter(None, own))])
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else name[:half] + name[-half:]


def _add_position_angle(name: str, keys: Any) -> Iterator[str]:
    """For a grating's data whose own files give none. What is wrong with those is said later."""
    kind = KINDS.get(str(keys.get("kind")).lower())
    if not kind or "position_angle" not in kind.settings.field_names():
        return
    if any(keys.get(key) is not None for key in ("position_angle", "header")):
        return
    files: dict[str, Path] = {}
    for key in ("file", *_PARTNERS):
        with suppress(ValueError):
            files[key] = existing_file(keys.get(key))
    with suppress(InputError):
        own = (files[key] for key in ("file", "source_list") if key in files)
        if "file" not in files or any(
            read_sky_header(each).position_angle_deg is not None for each in own
        ):
            return
        partners = (path for key, path in files.items() if key not in ("file", "response"))
        if found := position_angle_beside(files["file"], partners):
            keys["position_angle"] = found[0]
            yield f"{name}: its position angle, {found[0]:.2f}°, is that of {found[1].name}."
