"""What the events of all instruments have in common."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self, TypeVar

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

    def _repr_html_(self) -> str:
        from astropy.table import Table

        return Table(self._columns(), names=[each.name for each in fields(self)])._repr_html_()

    def _columns(self) -> list[NDArray]:
        return [getattr(self, column.name) for column in fields(self)]


EventsT = TypeVar("EventsT", bound=EventTable)
