"""Checkpoint files: a checksum line, a line of JSON that describes the run, then its state.

From format 2 on the state is a NumPy ``.npz`` archive. Its member ``state`` is JSON, in which
``{"array": NAME}`` stands for another member. Nothing in it names a module or a class.
"""

import hashlib
import io
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rgsbayes.inference.samplers.base import State
from rgsbayes.results.store.checkpoint_1 import state_of_format_1
from rgsbayes.results.store.checkpoint_2 import state_of_format_2
from rgsbayes.results.store.files import replacing, set_aside

FORMAT = 3
CHECKPOINT_FILES = ("checkpoint.bin", "checkpoint.previous.bin")


@dataclass(frozen=True)
class Checkpoint:
    """The description can be read, and the run refused, without touching the state."""

    format: int
    provenance: dict[str, Any]
    content: bytes

    def state(self) -> State:
        """In the layout of the newest format."""
        state = state_of_format_1(self.content) if self.format == 1 else _unpacked(self.content)
        return state if self.format == FORMAT else state_of_format_2(state)


def save_checkpoint(folder: Path, provenance: dict[str, Any], state: State) -> None:
    """Write a new checkpoint, and keep the one before it."""
    current, previous = (folder / name for name in CHECKPOINT_FILES)
    header = json.dumps({"format": FORMAT, "provenance": provenance})
    body = header.encode() + b"\n" + _packed(state)
    with replacing(current) as temporary:
        temporary.write_bytes(_checksum(body) + b"\n" + body)
        if current.exists():
            current.replace(previous)


def load_checkpoint(folder: Path) -> tuple[Checkpoint | None, list[str]]:
    """The newest intact checkpoint, and a note on each damaged one, which is set aside."""
    notes: list[str] = []
    for path in (folder / name for name in CHECKPOINT_FILES):
        if not path.exists():
            continue
        checksum, _, body = path.read_bytes().partition(b"\n")
        if checksum == _checksum(body):
            header, _, content = body.partition(b"\n")
            return Checkpoint(**json.loads(header), content=content), notes
        notes.append(f"{path.name} was damaged and was not used; it is now {set_aside(path)}.")
    return None, notes


def _checksum(body: bytes) -> bytes:
    return hashlib.sha256(body).hexdigest().encode()


def _packed(state: State) -> bytes:
    arrays: dict[str, Any] = {}

    def plain(item: object) -> object:
        if isinstance(item, np.generic):
            return item.item()
        if not isinstance(item, np.ndarray):
            raise TypeError(f"a checkpoint cannot hold a {type(item).__name__}")
        name = str(len(arrays))
        arrays[name] = item
        return {"array": name}

    text, archive = json.dumps(state, default=plain), io.BytesIO()
    np.savez(archive, state=np.frombuffer(text.encode(), np.uint8), **arrays)
    return archive.getvalue()


def _unpacked(content: bytes) -> State:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:

        def restored(item: dict[str, Any]) -> object:
            name = item.get("array")
            return archive[name] if len(item) == 1 and isinstance(name, str) else item

        return json.loads(archive["state"].tobytes(), object_hook=restored)
