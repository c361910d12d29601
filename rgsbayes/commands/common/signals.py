"""Putting signals off until the next moment at which a checkpoint can be written."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rgsbayes.inference.parallel.workers import CHECKPOINT_SIGNALS


class Interrupted(KeyboardInterrupt):
    """A signal stopped the run, after a checkpoint."""

    def __init__(self, number: int) -> None:
        super().__init__(
            f"Stopped by {signal.Signals(number).name}. The same command continues the run."
        )
        self.number = number


def stop_if_asked(received: list[int]) -> None:
    """Take the signals that have come. All but SIGUSR1, which asks only for a checkpoint, stop."""
    while received:
        if (number := received.pop()) != signal.SIGUSR1:
            raise Interrupted(number)


@contextmanager
def deferred_signals() -> Iterator[list[int]]:
    """Yield a list to which signals are added as they come. A second Ctrl-C acts at once."""
    received: list[int] = []

    def receive(number: int, _frame: object) -> None:
        if number == signal.SIGINT and number in received:
            raise KeyboardInterrupt
        received.append(number)

    is_main = threading.current_thread() is threading.main_thread()  # no other gets signals
    before = {number: signal.signal(number, receive) for number in CHECKPOINT_SIGNALS if is_main}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
