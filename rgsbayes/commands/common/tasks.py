"""A few independent tasks at once, none of which may spoil the others."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from rgsbayes.inference.parallel.cpus import available_cpus
from rgsbayes.inference.parallel.workers import open_workers

Product = TypeVar("Product")

#: As many as some ten figures leave behind.
_OBJECTS_BETWEEN_COLLECTIONS = 500_000


def attempt_all(
    tasks: Sequence[Callable[[], Product]], workers: int | None
) -> list[tuple[Product | None, str | None]]:
    """Each task's product and None, or None and why it failed."""
    count = min(workers or available_cpus(), len(tasks))
    try:
        with rare_collections(), open_workers(tasks, count) as pool:
            return pool.map(_attempt, range(len(tasks)))
    except OSError as error:  # a worker died, or could not start
        return [(None, str(error))] * len(tasks)


@contextmanager
def rare_collections() -> Iterator[None]:
    """Collecting garbage as often as Python does takes a sixth of the time of figures."""
    usual = gc.get_threshold()
    gc.set_threshold(max(usual[0], _OBJECTS_BETWEEN_COLLECTIONS))
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _attempt(
    tasks: Sequence[Callable[[], Product]], index: int
) -> tuple[Product | None, str | None]:
    try:
        return tasks[index](), None
    except Exception as error:
        return None, f"{type(error).__name__}: {error}"
