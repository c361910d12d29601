"""Making replicates in parallel, keeping each, and going on where an earlier job stopped."""

import re
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from rgsbayes.commands.common.folder import refuse_changes, shared
from rgsbayes.commands.common.progress import progress_report
from rgsbayes.commands.common.signals import deferred_signals, stop_if_asked
from rgsbayes.commands.replicates.quoted import quoted_units
from rgsbayes.errors import InputError
from rgsbayes.inference.parallel.workers import Workers, open_workers
from rgsbayes.likelihood.problem import Problem
from rgsbayes.numerics.random import stream_key
from rgsbayes.results.merge import merge_replicates
from rgsbayes.results.store.provenance import provenance_of
from rgsbayes.results.store.replicates import Record, ReplicateStore, plan_changes

_MOST_REPLICATES = 1_000_000


class ReplicateFailed(Exception):
    """A replicate has no result. It is counted, with this cause."""


class Replicator(Protocol):
    """One kind of replicate. It is copied to each worker."""

    kind: str
    problem: Problem
    #: What replicates depend on besides the run file. ``seed`` is among it.
    options: dict[str, Any]

    def prepare(self) -> Record:
        """Do the work that all replicates share, and return what the summary needs of it."""
        ...

    def replicate(self, seed: int) -> Record: ...


@dataclass(frozen=True)
class Share:
    """Share ``index`` of ``count``, from 1: every ``count``-th replicate."""

    index: int = 1
    count: int = 1

    @classmethod
    def parse(cls, text: str) -> "Share":
        match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text)
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise InputError(f"a share is written I/N, with I from 1 to N, not '{text}'")
        return cls(int(match[1]), int(match[2]))

    def of(self, replicates: int) -> range:
        return range(self.index - 1, replicates, self.count)


def run_replicates(
    replicator: Replicator, folder: Path, count: int, share: Share, progress: bool, force: bool
) -> Record | None:
    """Make those of the share's replicates that the folder lacks.

    If the folder then holds all ``count``, this writes their summary and returns it.
    """
    if not 2 <= count <= _MOST_REPLICATES:
        raise InputError(f"the replicates must number 2 to {_MOST_REPLICATES:,}, not {count}")
    problem, kind = replicator.problem, replicator.kind
    plan: Record = {
        "replicates": count,
        "statistic": problem.statistic,
        "options": replicator.options,
        "units": quoted_units(problem.run),
        "provenance": provenance_of(problem.run),
    }
    store = ReplicateStore(folder, kind)
    earlier = store.path.name, f"{kind}.json", f"{kind}.png", f"{kind}.pdf"
    with shared(folder, kind, earlier if force else ()):
        _make_share(replicator, store, plan, share, progress)
        if not store.finished() >= set(range(count)):
            return None
        return merge_replicates(kind, [folder], folder)


def _make_share(
    replicator: Replicator, store: ReplicateStore, plan: Record, share: Share, progress: bool
) -> None:
    problem, count = replicator.problem, plan["replicates"]
    earlier = _earlier_plan(store, plan)
    wanted = sorted(set(share.of(count)) - store.finished())
    with progress_report(progress) as report:
        if wanted or earlier is None:
            report(0.0, "preparing")
            plan |= replicator.prepare()
        # Another job may have begun here in the meantime.
        store.write_plan((_earlier_plan(store, plan) or plan) | {"replicates": count})
        workers = max(1, min(problem.threads, len(wanted)))
        with (
            deferred_signals() as signals,
            open_workers(replicator, workers) as pool,
            closing(_as_finished(pool, wanted)) as finished,  # type: ignore[type-var]
        ):
            for done, (index, replicate) in enumerate(finished, start=1):
                store.write(index, replicate, plan)
                report(done / len(wanted), f"{done} of {len(wanted)} replicates")
                stop_if_asked(signals)


def _earlier_plan(store: ReplicateStore, plan: Record) -> Record | None:
    earlier = store.plan()
    if earlier:
        refuse_changes(store.path, "replicates that differ from these", plan_changes(earlier, plan))
    return earlier


def _as_finished(pool: Workers[Replicator], indices: list[int]) -> Iterator[tuple[int, Record]]:
    if pool.count == 1:
        yield from (pool.map(_attempt, [index])[0] for index in indices)
        return
    threads = ThreadPoolExecutor(pool.count)
    try:
        for task in as_completed([threads.submit(pool.map, _attempt, [k]) for k in indices]):
            yield task.result()[0]
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def _attempt(replicator: Replicator, index: int) -> tuple[int, Record]:
    began = time.process_time()
    try:
        seed = int(stream_key(replicator.kind, replicator.options["seed"], index))
        replicate = replicator.replicate(seed)
    except (ReplicateFailed, InputError, FloatingPointError, np.linalg.LinAlgError) as error:
        replicate = {"failure": str(error)}
    return index, replicate | {"seconds": time.process_time() - began}
