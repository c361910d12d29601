"""The settings of a set of tallies."""

from concurrent.futures import Executor
from dataclasses import dataclass


@dataclass(frozen=True)
class Tallying:
    """How the fixed photons of one likelihood are drawn."""

    seed: int
    photons: int
    threads: Executor
    #: Each level keeps more of the tallies when they are compressed.
    fineness: int = 0
