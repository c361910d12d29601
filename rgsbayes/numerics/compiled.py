"""How functions are compiled.

Compiled functions release the GIL and are spread over Python threads. Numba's own thread pool is
never started, so worker processes can be forked safely and threads never multiply with them.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np

from rgsbayes import fingerprint

Function = TypeVar("Function", bound=Callable[..., object])

#: False under ``NUMBA_DISABLE_JIT=1``, where every function runs as plain Python.
IS_COMPILING = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]

# Infinities and NaN keep their meaning; sums may be reordered, so that loops vectorise.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz", "afn"}


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk.

    Numba names that code after the function, and renews it only when the function's own file
    changes. What is inlined may lie in any other, so the name holds a checksum of them all.
    """
    if IS_COMPILING:
        function.__qualname__ += f"_{fingerprint.NUMERICAL}"
    compiler = numba.njit(cache=True, nogil=True, fastmath=_FAST_MATH, error_model="numpy")
    return cast(Function, compiler(function))


def inlined(function: Function) -> Function:
    """Compile a small function that is inlined into compiled ones."""
    compiler = numba.njit(forceinline=True, fastmath=_FAST_MATH, error_model="numpy")
    return cast(Function, compiler(function))


def wrapping(function: Function) -> Function:
    """`inlined`, for integer arithmetic that is meant to overflow, which NumPy would warn of."""
    return inlined(function) if IS_COMPILING else np.errstate(over="ignore")(function)
