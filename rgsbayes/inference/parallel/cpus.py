"""How many CPUs this process may use."""

import math
import os
from pathlib import Path

_SCHEDULER_VARIABLES = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NCPUS",  # PBS Pro
    "PBS_NUM_PPN",  # Torque
    "LSB_DJOB_NUMPROC",  # LSF
    "NSLOTS",  # Grid Engine
)


def available_cpus() -> int:
    """The least of the CPU affinity, a container's quota and a scheduler's grant."""
    if hasattr(os, "sched_getaffinity"):
        limits = [len(os.sched_getaffinity(0))]
    else:
        limits = [os.cpu_count() or 1]
    if granted := granted_cpus():
        limits.append(granted)
    return min(limits + _container_quota())


def granted_cpus() -> int | None:
    """What a scheduler has given this job, if it is one."""
    grants = (os.environ.get(name, "") for name in _SCHEDULER_VARIABLES)
    return min((max(1, int(grant)) for grant in grants if grant.isdecimal()), default=None)


def _container_quota() -> list[int]:
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return [math.ceil(int(quota) / int(period))]
    except (OSError, ValueError):  # no such file, or the quota is "max"
        return []
