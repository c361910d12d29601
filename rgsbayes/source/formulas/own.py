"""A function that a user has written in Python."""

import functools
import hashlib
import importlib.metadata
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.source.parameter import FINITE, Limits, Parameter, Values

Array = NDArray[np.float64]

ENTRY_POINT_GROUP = "rgsbayes.physics"


@dataclass(frozen=True)
class OwnFunction:
    """The function `name` of a file, or without a file the installed entry point `name`.

    It is held as a name and the file's ``source``, so that it pickles, and every process runs the
    same code whatever becomes of the file.
    """

    name: str
    file: Path | None
    parameters: tuple[tuple[str, Parameter], ...]
    source: bytes | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        function = _load(self.name, self.file, self.source)
        try:
            inspect.signature(function).bind(None, **dict(self.parameters))
        except TypeError as error:
            raise InputError(f"{self} does not fit these parameters: {error}") from None

    def __str__(self) -> str:
        return f"{self.name} in {self.file}" if self.file else f"the entry point {self.name}"

    @property
    def limits(self) -> Limits:
        return tuple((parameter, FINITE) for _, parameter in self.parameters)

    def __call__(self, values: Values, argument: Array, size: int) -> Array:
        given = {key: parameter(values) for key, parameter in self.parameters}
        function = _load(self.name, self.file, self.source)
        try:
            result = np.array(function(argument, **given), dtype=float)
        except Exception as error:
            raise InputError(f"{self} failed at {given}: {_describe(error, self.file)}") from error
        if result.shape != (size,):
            raise InputError(f"{self} must return {size} numbers, not the shape {result.shape}")
        return result

    def in_bins(self, values: Values, edges_aa: Array) -> Array:
        return self(values, edges_aa.copy(), edges_aa.size - 1)


@functools.cache
def _load(name: str, file: Path | None, source: bytes | None) -> Callable:
    function = getattr(_import(file, source), name, None) if file else _from_entry_point(name)
    if not callable(function):
        raise InputError(f"{file or ENTRY_POINT_GROUP} has no function {name!r}")
    return function


def _from_entry_point(name: str) -> object:
    installed = importlib.metadata.entry_points(group=ENTRY_POINT_GROUP)
    if name not in installed.names:
        raise InputError(
            f"no installed package has the entry point {name!r} in the group {ENTRY_POINT_GROUP} "
            f"(there are: {', '.join(sorted(installed.names)) or 'none'}), and no file is given"
        )
    try:
        return installed[name].load()
    except Exception as error:
        cause = _describe(error, None)
        raise InputError(f"the entry point {name} cannot be loaded: {cause}") from error


@functools.cache
def _import(file: Path, source: bytes) -> object:
    name = f"rgsbayes_own_{hashlib.sha256(bytes(file) + source).hexdigest()[:16]}"
    specification = importlib.util.spec_from_file_location(name, file)
    if specification is None or specification.loader is None:
        raise InputError(f"{file}: not a Python file; its name must end in .py")
    sys.modules[name] = module = importlib.util.module_from_spec(specification)
    try:
        # The loader would read the file again, or take stale bytecode for it.
        exec(compile(source, file, "exec"), vars(module))
    except Exception as error:
        del sys.modules[name]
        raise InputError(f"{file} cannot be imported: {_describe(error, file)}") from error
    return module


def _describe(error: Exception, file: Path | None) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [f" (line {frame.lineno})" for frame in frames if frame.filename == str(file)]
    return f"{type(error).__name__}: {error}{lines[-1] if lines else ''}"
