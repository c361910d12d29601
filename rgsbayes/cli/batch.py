"""Commands for many runs: ``batch`` and ``collect``."""

import shutil
from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rgsbayes.cli.common import (
    BAD_INPUT,
    FAILED,
    UNRELIABLE,
    WorkerCount,
    exit_if_interrupted,
    show,
)
from rgsbayes.errors import InputError

if TYPE_CHECKING:
    from rgsbayes.batch.plan import Batch
    from rgsbayes.batch.tasks import State, Task

commands = typer.Typer()

#: Options of a task's command that the batch decides, and what to use instead.
_NOT_IN_COMMAND = {
    "output": "--output. Use the key 'output'",
    "assignments": "--set. Put overrides under 'tasks'",
    "workers": "--workers. Give it to batch, or set slurm's cpus-per-task",
    "share": "--share. Use the key 'shares'",
    "force": "--force, which would undo a task each time it is continued. Give it to batch",
}


@commands.command()
def batch(
    context: typer.Context,
    batch_file: Annotated[Path, typer.Argument(metavar="BATCH.yaml", help="The batch file.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="The output folder, if not the file's."),
    ] = None,
    workers: WorkerCount = None,
    slurm: Annotated[bool, typer.Option("--slurm", help="Submit them as a job array.")] = False,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="List the tasks, and with --slurm write the scripts."),
    ] = False,
    index: Annotated[
        int | None, typer.Option("--task", metavar="INDEX", help="Do only this one, from 1.")
    ] = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Do only the task of this name.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Set aside the output of tasks that have changed.")
    ] = False,
) -> None:
    """Do the tasks that are not yet done."""
    choices = (index is not None) + (name is not None)
    if choices and (choices > 1 or slurm or dry_run or force):
        raise InputError("--task and --name go with no other options but --output and --workers")

    from rgsbayes.batch.plan import load_batch
    from rgsbayes.inference.parallel.mpi import ranks_in_use

    plan, program = load_batch(batch_file, output), context.find_root().command
    _check_command(plan, program)
    if index is not None:
        _do_one(plan, plan.task_at(index), program, workers)
    elif name is not None:
        _do_one(plan, plan.task_named(name), program, workers)
    elif ranks_in_use():
        raise InputError("under MPI, batch does one task: choose it with --task")
    elif dry_run:
        _rehearse(plan, slurm, workers)
    elif slurm:
        _submit(plan, workers, force)
    else:
        _do_all(plan, workers, force)


@commands.command()
def collect(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a batch.")],
) -> None:
    """Tabulate a batch's results; name what is missing."""
    from rgsbayes.batch.collect import collect

    found = collect(folder.expanduser())
    show(f"Wrote {found.path}: {len(set(found.table['task']))} tasks, {len(found.table)} rows")
    _name_troubles(found.troubles)
    raise typer.Exit(_exit_status(found.troubles.values(), if_bad_input=FAILED))


def _check_command(plan: "Batch", program: Any) -> None:
    """Parse the tasks' command now, and not first on every node."""
    name, *options = plan.settings.command
    try:
        parsed = program.commands[name].make_context(name, ["RUN", *options], help_option_names=[])
    except Exception as error:  # typer does not export its usage errors
        if not hasattr(error, "format_message"):
            raise
        raise InputError(f"{plan.path}: command: {error.format_message()}") from None
    for option, advice in _NOT_IN_COMMAND.items():
        if option in parsed.params and parsed.get_parameter_source(option).name == "COMMANDLINE":
            raise InputError(f"{plan.path}: command: cannot hold {advice}")


def _do_one(plan: "Batch", task: "Task", program: Any, workers: int | None) -> None:
    from rgsbayes.batch.local import run_task
    from rgsbayes.batch.tasks import FINISHED, shown

    def invoke(arguments: list[str]) -> int:
        arguments[1:1] = [f"--workers={workers}"] * bool(workers)
        return program.main(arguments, "rgsbayes", standalone_mode=False) or 0

    plan.write_manifest()
    if (state := plan.state(task)).status in FINISHED:
        show(f"Task {task.index}, {shown(task.label)}, has already finished: {state.status}")
        raise typer.Exit(_exit_status([state]))
    raise typer.Exit(run_task(plan, task, invoke))


def _do_all(plan: "Batch", workers: int | None, force: bool) -> None:
    from rgsbayes.batch.local import run_tasks
    from rgsbayes.batch.plan import prepare
    from rgsbayes.batch.slurm import queued_labels
    from rgsbayes.batch.tasks import DONE, shown
    from rgsbayes.inference.parallel.cpus import available_cpus

    def report(task: "Task") -> None:
        show(f"Task {task.index}, {shown(task.label)}: {task.state().status}")

    queued = queued_labels(plan.output, _warn)
    waiting = prepare(plan, queued, force)
    show(f"Starting {len(waiting)} of {len(plan.tasks)} tasks, in {plan.output}")
    with exit_if_interrupted():
        run_tasks(plan, waiting, workers or available_cpus(), report)
    states = _states(plan, queued)
    _name_troubles({task: state for task, state in states.items() if state.status != DONE})
    show(_census(states))
    raise typer.Exit(_exit_status(states.values()))


def _submit(plan: "Batch", workers: int | None, force: bool) -> None:
    from rgsbayes.batch import slurm, tasks
    from rgsbayes.batch.plan import prepare
    from rgsbayes.commands.common.folder import claimed

    if not shutil.which("sbatch"):
        raise InputError(
            "--slurm: sbatch is not on the PATH. --dry-run writes the scripts without it"
        )
    size = slurm.array_size(_warn)
    with claimed(plan.output / tasks.SLURM_FOLDER):
        queued = slurm.queued_labels(plan.output, _warn)
        waiting = prepare(plan, queued, force)
        for array, job in slurm.submit(plan, slurm.write_arrays(plan, waiting, size, workers)):
            show(f"Submitted job {job}: {len(array.tasks)} tasks, from {array.script}")
    states = _states(plan, queued | {task.label for task in waiting})
    refused = {task: state for task, state in states.items() if state.status == tasks.BAD_INPUT}
    _name_troubles(refused)
    show(_census(states))
    raise typer.Exit(_exit_status(refused.values()))


def _rehearse(plan: "Batch", with_slurm: bool, workers: int | None) -> None:
    from rgsbayes.batch import slurm, tasks
    from rgsbayes.batch.plan import is_to_start
    from rgsbayes.commands.common.folder import make_writable
    from rgsbayes.results.report.tables import table_of

    queued = slurm.queued_labels(plan.output, _warn)
    states = _states(plan, queued)
    rows = [
        {"index": task.index, "task": tasks.shown(task.label), "status": state.status}
        for task, state in states.items()
    ]
    waiting = [task for task in plan.tasks if is_to_start(plan, task, queued)]
    refused = {task: state for task, state in states.items() if state.status == tasks.BAD_INPUT}
    show(table_of(rows))
    if with_slurm:
        size = slurm.array_size(_warn)
        make_writable(plan.output / tasks.SLURM_FOLDER)
        for array in slurm.write_arrays(plan, waiting, size, workers):
            typer.echo(f"{array.script}:\n\n{array.script.read_text('utf-8')}")
    _name_troubles(refused)
    show(f"Dry run: {len(waiting)} of {len(plan.tasks)} tasks would be started.")
    raise typer.Exit(_exit_status(refused.values()))


def _states(plan: "Batch", queued: Collection[str]) -> dict["Task", "State"]:
    from rgsbayes.batch.tasks import QUEUED, State

    return {
        task: State(QUEUED) if task.label in queued else plan.state(task) for task in plan.tasks
    }


def _warn(message: str) -> None:
    typer.echo(f"Note: {message}", err=True)


def _census(states: Mapping["Task", "State"]) -> str:
    counts = Counter(state.status for state in states.values())
    return "Tasks: " + ", ".join(f"{count} {status}" for status, count in counts.items())


def _name_troubles(troubles: Mapping["Task", "State"]) -> None:
    from rgsbayes.batch.tasks import shown

    for task, state in troubles.items():
        cause = ": " + state.cause.replace("\n", "\n    ") if state.cause else ""
        log = f"\n    Log: {shown(str(task.log))}" if task.log.exists() else ""
        typer.echo(f"Task {task.index}, {shown(task.label)}: {state.status}{cause}{log}")


def _exit_status(states: Collection["State"], if_bad_input: int = BAD_INPUT) -> int:
    from rgsbayes.batch import tasks

    statuses = {state.status for state in states} - {tasks.DONE}
    if tasks.BAD_INPUT in statuses:
        return if_bad_input
    return FAILED if statuses - {tasks.UNRELIABLE} else UNRELIABLE if statuses else 0
