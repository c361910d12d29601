"""Detected events, real or simulated."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class EventTable:
    """Any instrument's events: each field is a column, with a row an event."""

    def __len__(self) -> int:
        return len(self._columns()[0])

    def __getitem__(self, rows: NDArray | slice) -> Self:
        return type(self)(*(column[rows] for column in self._columns()))

    @classmethod
    def empty(cls) -> Self:
        return cls(*(np.empty(0) for _ in fields(cls)))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """All the events of ``parts``, in order."""
        tables = [part._columns() for part in parts or [cls.empty()]]
        return cls(*map(np.concatenate, zip(*tables, strict=True)))

    def _columns(self) -> list[NDArray]:
        return [getattr(self, column.name) for column in fields(self)]


@dataclass(frozen=True)
class Events(EventTable):
    """One row an event, in SAS's aspect-corrected coordinates."""

    camera: NDArray[np.uint8]  #: 1 or 2
    beta_rad: NDArray[np.float32]  #: BETA_CORR
    y_rad: NDArray[np.float32]  #: XDSP_CORR
    pulse_height_ev: NDArray[np.float32]  #: PI, in whole eV

    @classmethod
    def empty(cls, count: int = 0) -> Self:
        """Room for ``count`` events, not filled in."""
        beta, y, pulse_height = np.empty((3, count), np.float32)
        return cls(np.empty(count, np.uint8), beta, y, pulse_height)
