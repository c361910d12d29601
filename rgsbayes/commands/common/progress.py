"""A progress bar on a terminal, and an occasional line in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

Report = Callable[[float, str], None]  # the fraction done, and a description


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
    due = 0.0

    def report(fraction: float, description: str) -> None:
        nonlocal due
        bar.update(task, completed=fraction, description=description)
        if not enabled or (time.monotonic() < due and (fraction > 0 or not live)):
            return
        due = time.monotonic() + (0.2 if live else 10)
        if live:
            bar.refresh()
        else:
            console.print(f"{fraction:4.0%} {description}", markup=False, highlight=False)

    with bar if enabled and live else nullcontext():
        yield report
