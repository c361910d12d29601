"""One command spread over MPI ranks: rank 0 runs it, and the others are its workers."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass

from rgsbayes.errors import InputError

#: Set by the launchers of MPICH and Intel MPI, of Open MPI, and of MVAPICH.
_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE")


@dataclass(frozen=True)
class Ranks:
    """The ``count`` ranks other than 0, and how to give them work."""

    executor: Executor
    count: int

    def on_each(self, task: Callable[[], None]) -> None:
        """Run a task once on every rank: a barrier keeps any from taking a second copy."""
        futures = [self.executor.submit(_after_barrier, task) for _ in range(self.count)]
        for future in futures:
            future.result()


_in_use: list[Ranks] = []  # on rank 0, while a command runs


def ranks_in_use() -> Ranks | None:
    return _in_use[-1] if _in_use else None


def launched_ranks() -> int:
    """How many ranks a launcher has started, found without loading MPI."""
    # Slurm's PMIx gives no size of its own.
    names = (*_SIZE_VARIABLES, *["SLURM_STEP_NUM_TASKS"] * ("PMIX_RANK" in os.environ))
    sizes = (os.environ.get(name, "") for name in names)
    return next((int(size) for size in sizes if size.isdecimal()), 1)


@contextmanager
def leading() -> Iterator[bool]:
    """Yield whether this process is to run the command. Other ranks first serve it to its end."""
    size = launched_ranks()
    if size < 2:
        yield True
        return
    try:
        from mpi4py import MPI
        from mpi4py.futures import MPICommExecutor
    except (ImportError, RuntimeError) as error:  # the latter if it finds no MPI library
        raise InputError(
            f"running on {size} MPI ranks needs mpi4py ({error}). "
            "Install it with: pip install 'rgsbayes[mpi]'"
        ) from None
    if MPI.COMM_WORLD.size != size:
        raise InputError(
            f"the launcher started {size} ranks, but mpi4py sees {MPI.COMM_WORLD.size}. "
            "Use the mpiexec of the MPI library that mpi4py loads"
        )
    with MPICommExecutor(use_pkl5=True) as executor:  # pkl5 has no limit of 2 GB on a message
        if executor is not None:
            _in_use.append(Ranks(executor, size - 1))  # type: ignore[arg-type]
            try:
                yield True
            finally:
                _in_use.pop()
            return
    yield False


def _after_barrier(task: Callable[[], None]) -> None:
    from mpi4py.futures import get_comm_workers

    get_comm_workers().Barrier()
    task()
