"""A progress bar on a terminal, and an occasional line in a log."""

import itertools
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from rgsbayes.inference.parallel.workers import Workers

Report = Callable[[float, str], None]  # the fraction done, and a description


def silently(fraction: float, description: str) -> None:
    """The `Report` that shows nothing."""


def roughly(seconds: float) -> str:
    if seconds < 90:
        return f"{max(round(seconds), 1)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


@contextmanager
def progress_report(enabled: bool) -> Iterator[Report]:
    """The bar redraws only when told: a drawing thread would not be safe to fork."""
    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    columns = BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, console=console, auto_refresh=False, transient=True)
    task = bar.add_task("", total=1.001)
    due, stage = 0.0, ""

    def report(fraction: float, description: str) -> None:
        nonlocal due, stage
        bar.update(task, completed=fraction, description=description)
        is_news = fraction == 0 or description.partition(" ")[0] != stage
        stage = description.partition(" ")[0]
        if not enabled or (time.monotonic() < due and not (is_news and live)):
            return
        due = time.monotonic() + (0.2 if live else 10)
        if live:
            bar.refresh()
        else:
            console.print(f"{fraction:4.0%} {description}", markup=False, highlight=False)

    with bar if enabled and live else nullcontext():
        yield report


@dataclass(frozen=True)
class Counted(Workers):
    """Workers that tell how many tasks are done, where the total is not known beforehand."""

    tell: Callable[[int], None] = field(kw_only=True)
    _done: Iterator[int] = field(default_factory=lambda: itertools.count(1))

    def map(self, task: Callable[[Any, Any], Any], items: Iterable) -> list:
        outcomes = []
        # Other processes must not wait for one another, so they get all the tasks at once.
        for batch in [items] if self.executor else ([item] for item in items):
            for outcome in super().map(task, batch):
                outcomes.append(outcome)
                self.tell(next(self._done))
        return outcomes
