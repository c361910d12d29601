"""What a likelihood keeps from one evaluation to the next, so as not to compute it again."""

from collections.abc import Callable, Hashable
from typing import TypeVar, cast

Kept = TypeVar("Kept")


class Memory:
    """The results of this evaluation and the last. Threads may share it; a pickled one is empty."""

    def __init__(self) -> None:
        self._present: dict[Hashable, tuple[object, object]] = {}
        self._last = self._present

    def __reduce__(self) -> tuple[type, tuple]:
        return Memory, ()

    def turn(self) -> "Memory":
        """Begin an evaluation."""
        self._last, self._present = self._present, {}
        return self

    def recall(self, key: Hashable, inputs: object, compute: Callable[[], Kept]) -> Kept:
        """What ``compute`` gives, which must follow from ``inputs`` and never be changed."""
        found = self._present.get(key) or self._last.get(key)
        if found is None or found[0] != inputs:
            found = inputs, compute()
        self._present[key] = found
        return cast(Kept, found[1])
