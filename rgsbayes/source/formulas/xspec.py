"""Models from XSPEC's library, through the optional package xspectrampoline.

That library checks nothing, keeps global settings, prints, and may end the process. So a model is
first tried in a process of its own, by `xspec_trial`.
"""

import ctypes
import functools
import importlib.util
import os
import re
import shlex
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.errors import InputError
from rgsbayes.source.formulas.base import Array, numbers_of, without_rounding
from rgsbayes.source.parameter import FINITE, Limits, Parameter, Range, Values, limits_of

_LOCK = threading.Lock()


class XspecParameter(NamedTuple):
    name: str
    initial: float
    allowed: Range


class XspecModel(NamedTuple):
    """An entry of ``model.dat``. Its ``kind`` is add, mul or another of XSPEC's."""

    name: str
    function: str
    kind: str
    parameters: tuple[XspecParameter, ...]


class Settings(NamedTuple):
    """What XSPEC's commands abund, cosmo and xset would set."""

    solar: str
    cosmology: tuple[float, float]
    strings: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class XspecFormula:
    """A `Formula`. ``given`` has the parameter, or else the number, for each of the model's."""

    model: XspecModel
    given: tuple[Parameter | float, ...]
    settings: Settings

    def __str__(self) -> str:
        return f"XSPEC's {self.model.name}"

    @functools.cached_property
    def limits(self) -> Limits:
        pairs = zip(self.given, self.model.parameters, strict=True)
        return limits_of((each, own.allowed) for each, own in pairs)

    def in_bins(self, values: Values, edges_aa: Array) -> Array:
        numbers = numbers_of(self.given, values)
        with _LOCK:
            _state().apply(self.settings)
            first = self.model.function not in _state().called
            _state().called.add(self.model.function)
            with _silence(first):
                found = _call(self.model.function, HC_KEV_AA / edges_aa[::-1], numbers)
        return without_rounding(found[::-1])


@functools.cache
def xspec_models() -> dict[str, XspecModel]:
    """By their names in lower case."""
    if importlib.util.find_spec("xspectrampoline") is None:
        raise InputError("XSPEC's models need an extra package: pip install 'rgsbayes[xspec]'")
    text = (_state().folder / "spectral/manager/model.dat").read_text(encoding="latin-1")
    lines, models = (line for line in text.splitlines() if line.strip()), {}
    for line in lines:
        name, count, _, _, function, kind, *_ = line.split()
        parameters = tuple(_parameter(shlex.split(next(lines))) for _ in range(int(count)))
        models[name.lower()] = XspecModel(name, function, kind, parameters)
    return models


def speak() -> None:
    """Let the library print, as it does when it lacks a file."""
    _state().is_quiet = False
    _state().functions.FPCHAT(10)


def _parameter(words: list[str]) -> XspecParameter:
    """Name, unit, value and four limits; a switch or a scale may have only its name and value."""
    name = re.sub(r"[./\\=]", "_", words[0].lstrip("$*"))
    if len(words) < 7:
        return XspecParameter(name, float(words[-1]), FINITE)
    initial, lower, _, _, upper = map(float, words[2:7])
    requirement = f"lie within {lower:g} to {upper:g}, XSPEC's hard limits"
    return XspecParameter(name, initial, Range(lower, upper, requirement))


class _State:
    """The library as this process has loaded it."""

    def __init__(self) -> None:
        with _muted():
            try:
                import xspectrampoline
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
                raise InputError(f"XSPEC's library cannot be loaded ({cause})") from None
            self.functions: Any = xspectrampoline.get_libraries().lib_xs_functions
            self.functions.FPCHAT(0)
        self.folder = Path(xspectrampoline.get_HEADAS())
        self.is_quiet, self.called = True, set[str]()
        self._settings: Settings | None = None

    def apply(self, settings: Settings) -> None:
        if settings == self._settings:
            return
        earlier = dict.fromkeys(dict(self._settings.strings if self._settings else ()), "")
        with _muted():
            self.functions.FPSOLR(settings.solar.encode(), ctypes.byref(ctypes.c_int()))
            self.functions.csmph0(ctypes.c_float(settings.cosmology[0]))
            self.functions.csmpq0(ctypes.c_float(0))
            self.functions.csmpl0(ctypes.c_float(settings.cosmology[1]))
            for key, text in (earlier | dict(settings.strings)).items():
                self.functions.FPMSTR(key.encode(), text.encode())
        self._settings = settings


_state = functools.cache(_State)


def _call(function: str, edges_kev: Array, numbers: list[float]) -> Array:
    """The name's prefix gives the language: C_ and c_ for C++ and C, F_ or none for Fortran."""
    prefix, name = (function[0], function[2:]) if function[1] == "_" else ("f", function)
    kind = np.float32 if prefix == "f" else np.float64
    edges, parameters = np.array(edges_kev, kind), np.array([*numbers, 0], kind)
    found, errors = np.zeros((2, len(edges) - 1), kind)
    arrays = [ctypes.c_void_p(each.ctypes.data) for each in (edges, parameters, found, errors)]
    size, spectrum = ctypes.c_int(len(found)), ctypes.c_int(1)
    if prefix in "Cc":
        compiled = getattr(_state().functions, function if prefix == "C" else name)
        compiled(arrays[0], size, arrays[1], spectrum, *arrays[2:], b"")
    else:
        compiled = getattr(_state().functions, f"{name.lower()}_")
        compiled(arrays[0], ctypes.byref(size), arrays[1], ctypes.byref(spectrum), *arrays[2:])
    return found.astype(float)


@contextmanager
def _silence(is_first_call: bool) -> Iterator[None]:
    """Models print their banners once."""
    if is_first_call and _state().is_quiet:
        with _muted():
            yield
    else:
        yield


@contextmanager
def _muted() -> Iterator[None]:
    """Compiled code writes past `sys.stdout`."""
    sys.stdout.flush()
    kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)
