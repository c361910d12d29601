"""A progress bar on a terminal, and an occasional line in a log."""

import itertools
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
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
    """A bar or a notebook's line changes often, and a log seldom."""
    if not enabled:
        yield silently
        return
    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    due, stage = 0.0, ""

    def report(fraction: float, description: str) -> None:
        nonlocal due, stage
        is_news = fraction == 0 or description.partition(" ")[0] != stage
        stage = description.partition(" ")[0]
        if time.monotonic() >= due or (is_news and live):
            due = time.monotonic() + (0.2 if live else 10)
            show(fraction, description)

    with _in_notebook() if console.is_jupyter else _on_console(console) as show:
        yield report


@contextmanager
def _on_console(console: Console) -> Iterator[Report]:
    """The bar redraws only when told: a drawing thread would not be safe to fork."""
    if not console.is_terminal:
        yield lambda *state: console.print(_line(*state), markup=False, highlight=False)
        return
    columns = BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console, auto_refresh=False, transient=True) as bar:
        task = bar.add_task("", total=1.001)
        yield lambda done, text: bar.update(task, completed=done, description=text, refresh=True)


@contextmanager
def _in_notebook() -> Iterator[Report]:
    """Rich's bar would need ipywidgets."""
    from IPython.display import Pretty, display

    line = display(Pretty(""), display_id=True)
    try:
        yield lambda *state: line.update(Pretty(_line(*state)))
    finally:
        line.update(Pretty(""))


def _line(fraction: float, description: str) -> str:
    return f"{fraction:4.0%} {description}"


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
