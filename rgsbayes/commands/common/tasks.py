"""A few independent tasks at once, none of which may spoil the others."""

import gc
from collections.abc import Callable, Sequence
from typing import TypeVar

from rgsbayes.inference.parallel.cpus import available_cpus
from rgsbayes.inference.parallel.workers import open_workers

Product = TypeVar("Product")


def attempt_all(
    tasks: Sequence[Callable[[], Product]], workers: int | None
) -> list[tuple[Product | None, str | None]]:
    """Each task's product and None, or None and why it failed."""
    count = min(workers or available_cpus(), len(tasks))
    gc.freeze()  # a full collection, in each worker, would take as long as a figure
    try:
        with open_workers(tasks, count) as pool:
            return pool.map(_attempt, range(len(tasks)))
    except OSError as error:  # a worker died, or could not start
        return [(None, str(error))] * len(tasks)
    finally:
        gc.unfreeze()


def _attempt(
    tasks: Sequence[Callable[[], Product]], index: int
) -> tuple[Product | None, str | None]:
    try:
        return tasks[index](), None
    except Exception as error:
        return None, f"{type(error).__name__}: {error}"
