"""Where likelihoods are evaluated: in this process, or on processes or ranks with a copy each.

Samplers see only :class:`Workers`. A task's result never depends on who ran it, so neither do
the samples.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, Generic, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from rgsbayes.inference.parallel.cpus import available_cpus
from rgsbayes.inference.parallel.mpi import ranks_in_use

Held = TypeVar("Held", covariant=True)
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

CHECKPOINT_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)

_held: Any  # set only in worker processes

# A fork shares the tallies and the compiled code, but is safe only on Linux.
_BASE: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")


class _Worker(_BASE.Process):
    def terminate(self) -> None:
        """Workers ignore SIGTERM, and a broken pool would wait for them for ever."""
        self.kill()


class _Context(type(_BASE)):  # type: ignore[misc]
    Process = _Worker


@dataclass(frozen=True)
class Workers(Generic[Held]):
    """A likelihood or other object, and ``count`` processes that hold a copy each.

    By default there is only this process.
    """

    held: Held
    count: int = 1
    executor: Executor | None = None

    def map(self, task: Callable[[Held, Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        """``task(held, item)`` for each item, in order. Several threads may call this."""
        if self.executor is None:
            return [task(self.held, item) for item in items]
        try:
            return list(self.executor.map(partial(_run_task, task), items))
        except BrokenExecutor as error:
            raise ChildProcessError("a worker process died, perhaps for lack of memory") from error

    def by_rows(
        self, task: Callable[[Held, np.ndarray], np.ndarray], rows: np.ndarray, jobs: int = 1
    ) -> np.ndarray:
        """``task`` of all the rows, shared among the workers, which serve so many such jobs."""
        batches = np.array_split(rows, min(-(-self.count // jobs), len(rows)))
        return np.concatenate(self.map(task, batches))

    def side_by_side(self, job: Callable[[Item], Outcome], items: list[Item]) -> list[Outcome]:
        """Run jobs that each call :meth:`map` here, at once, so that no worker waits."""
        if self.executor is None:
            return [job(item) for item in items]
        with ThreadPoolExecutor(len(items)) as threads:
            return list(threads.map(job, items))


@contextmanager
def open_workers(held: Item, count: int | None = None) -> Iterator[Workers[Item]]:
    """Start ``count`` workers (by default one a CPU), with BLAS held to one thread in each.

    Under MPI the other ranks are the workers, whatever ``count`` is.
    """
    count = count or available_cpus()
    with threadpool_limits(1):
        if ranks := ranks_in_use():
            ranks.on_each(partial(_hold_pickled, pickle.dumps(held)))
            yield Workers(held, ranks.count, ranks.executor)
            return
        if count == 1:
            yield Workers(held)
            return
        context = _Context()
        lifeline, our_end = context.Pipe(duplex=False)
        executor = ProcessPoolExecutor(
            count, context, initializer=_start_worker, initargs=(held, lifeline, our_end)
        )
        try:
            executor.submit(int).result()  # fork now, before any thread is started
            yield Workers(held, count, executor)
        finally:
            our_end.close()
            executor.shutdown()
            lifeline.close()


def _hold(held: object) -> None:
    global _held
    _held = held
    threadpool_limits(1)
    # Terminals and schedulers signal every process of a job; the parent decides what follows.
    for number in CHECKPOINT_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def _hold_pickled(held: bytes) -> None:
    """Unpickled only here, so that a failure is reported and leaves no rank at a barrier."""
    _hold(pickle.loads(held))


def _start_worker(held: object, lifeline: Connection, parents_end: Connection) -> None:
    _hold(held)
    parents_end.close()
    threading.Thread(target=_exit_when_closed, args=(lifeline,), daemon=True).start()


def _exit_when_closed(lifeline: Connection) -> None:
    """The pipe closes when the parent is done, and also when it is killed."""
    lifeline.poll(None)
    os._exit(0)


def _run_task(task: Callable[[Held, Item], Outcome], item: Item) -> Outcome:
    return task(_held, item)
