"""Text that remembers where it was written, and messages that point there."""

import reprlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Self

from rgsbayes.errors import InputError

Keys = tuple[str | int, ...]


@dataclass(frozen=True)
class Origin:
    """A line of a file, or an override. Relative paths written there start from ``folder``."""

    label: str
    folder: Path
    line: int | None = None

    def __str__(self) -> str:
        return self.label if self.line is None else f"{self.label}, line {self.line}"


class Text(str):
    """A YAML key or scalar exactly as written. The key that holds it decides what it means."""

    origin: Origin

    @classmethod
    def at(cls, text: str, origin: Origin) -> Self:
        """The text, marked with its origin."""
        marked = cls(text)
        marked.origin = origin
        return marked


def suggestion(word: str, known: Iterable[str], otherwise_list: bool = True) -> str:
    """A sentence with the nearest known word, or else with the known words."""
    by_lower = {each.lower(): each for each in known}
    close = get_close_matches(word.lower(), by_lower, n=1)
    if close:
        return f"Did you mean '{by_lower[close[0]]}'?"
    return f"Known: {', '.join(by_lower.values()) or 'none'}." if otherwise_list else ""


def shorten(value: object) -> str:
    """A value as a message quotes it."""
    brief = reprlib.Repr()
    brief.maxlevel, brief.maxstring, brief.maxother = 2, 80, 80
    return brief.repr(value)


@dataclass(frozen=True)
class Document:
    """Nested mappings and lists of `Text`, and the file that they came from."""

    content: object
    origin: Origin
    #: The keys that overrides have changed since.
    changes: dict[Keys, Origin] = field(default_factory=dict)

    def locate(self, keys: Sequence[str | int]) -> Origin:
        """Where the last of these keys that exists was written."""
        origin, node = self.origin, self.content
        for key in keys:
            if isinstance(node, dict):
                alike = [each for each in node if str(each).lower() == str(key).lower()]
                if not alike:
                    break
                written = min(alike, key=lambda each: each != key)
                node = node[written]
            elif isinstance(node, list) and isinstance(key, int) and key < len(node):
                written = node = node[key]
            else:
                break
            origin = getattr(written, "origin", origin)
        return origin

    def message(self, keys: Sequence[str | int], cause: str) -> str:
        """File and line, any overrides at or below the keys, the dotted key, and the cause."""
        inside = [each for at, each in self.changes.items() if at[: len(keys)] == tuple(keys)]
        where = " with ".join(map(str, dict.fromkeys([self.locate(keys), *inside])))
        parts = (where, ".".join(map(str, keys)), cause)
        return ": ".join(filter(None, parts))

    def error(self, keys: Sequence[str | int], cause: str) -> InputError:
        """An error with that message."""
        return InputError(self.message(keys, cause))
