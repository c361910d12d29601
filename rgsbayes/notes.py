"""What a user is told besides results. A note is a remark, or a warning if it can change a result.

Notes are plain text, so that they pass unchanged through every stored format.
"""

import re
from collections.abc import Collection, Iterable

_WARNING = "Warning: "
_FILE_NAME = re.compile(r"^\S+\.\w+: ")


def warning(text: str) -> str:
    return _WARNING + text


def is_warning(note: str) -> bool:
    return note.startswith(_WARNING)


def text_of(note: str) -> str:
    """Without the mark of a warning."""
    return note.removeprefix(_WARNING)


def about(subject: str, notes: Iterable[str]) -> list[str]:
    """Each note, as one about a file or a data set."""
    return [f"{_WARNING * is_warning(note)}{subject}: {text_of(note)}" for note in notes]


def condensed(notes: Iterable[str], names: Collection[str]) -> list[str]:
    """Warnings first, and what is said of several of the named data sets only once."""
    groups: dict[str, dict[str, str]] = {}
    for note in notes:
        name, _, text = text_of(note).partition(": ")
        shared = _WARNING * is_warning(note) + _FILE_NAME.sub("", text)
        key, name = (shared, name) if name in names else (note, "")
        groups.setdefault(key, {}).setdefault(name, note)
    merged = [
        about(", ".join(group), [key])[0] if len(group) > 1 else next(iter(group.values()))
        for key, group in groups.items()
    ]
    return sorted(merged, key=lambda note: not is_warning(note))
