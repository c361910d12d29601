"""Doing tasks on this machine: one in this process, or many in a process each."""

import subprocess
import time
from collections import deque
from collections.abc import Callable
from contextlib import chdir

from rgsbayes.batch.plan import Batch
from rgsbayes.batch.tasks import BAD_INPUT, DONE, FAILED, INTERRUPTED, UNRELIABLE, State, Task
from rgsbayes.commands.common.folder import claimed
from rgsbayes.commands.common.signals import deferred_signals, stop_if_asked
from rgsbayes.errors import InputError

_BY_EXIT_STATUS = {0: DONE, 2: BAD_INPUT, 3: UNRELIABLE}
_POLL_SECONDS = 0.1


def run_task(batch: Batch, task: Task, invoke: Callable[[list[str]], int]) -> int:
    """Do a task, and record how it ended. ``invoke`` runs a command and gives its exit status."""
    with claimed(task.home):
        fingerprint = ""
        try:
            fingerprint = batch.fingerprint(task)
            # This is what stays if the process is killed.
            task.record(State(INTERRUPTED, fingerprint=fingerprint))
            with chdir(batch.path.parent):
                status = invoke(batch.arguments(task))
        except InputError as error:
            task.record(State(BAD_INPUT, str(error), fingerprint))
            raise
        except Exception as error:
            task.record(State(FAILED, f"{type(error).__name__}: {error}", fingerprint))
            raise
        if status < 128:  # not stopped by a signal
            task.record(State(_BY_EXIT_STATUS.get(status, FAILED), fingerprint=fingerprint))
        return status


def run_tasks(batch: Batch, tasks: list[Task], cpus: int, report: Callable[[Task], None]) -> None:
    """Share ``cpus`` among the tasks, and ``report`` each that ends. One's failure stops no other.

    On SIGINT or SIGTERM no more are started, and those that run are told to stop.
    """
    at_once = max(1, min(cpus, len(tasks), batch.settings.concurrent or cpus))
    starter = batch.starter(cpus // at_once)
    waiting, running = deque(tasks), dict[Task, subprocess.Popen]()
    with deferred_signals() as signals:
        try:
            while waiting or running:
                while waiting and len(running) < at_once:
                    task = waiting.popleft()
                    running[task] = _start(starter, task)
                time.sleep(_POLL_SECONDS)
                for task in [
                    each for each, process in running.items() if process.poll() is not None
                ]:
                    del running[task]
                    report(task)
                stop_if_asked(signals)
        finally:
            for process in running.values():
                process.terminate()
            for process in running.values():
                process.wait()


def _start(starter: list[str], task: Task) -> subprocess.Popen:
    with task.log.open("ab") as log:
        command = [*starter, f"--name={task.label}"]
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
