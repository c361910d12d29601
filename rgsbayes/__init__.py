"""Bayesian inference for extended X-ray sources seen with the XMM-Newton RGS.

The names in ``__all__`` are the public API. They load on first use, so that the command
line starts quickly.
"""

from importlib import import_module
from typing import Any

from rgsbayes import released

released.install()

_HOMES = {
    "Analysis": "rgsbayes.analysis",
    "Fit": "rgsbayes.analysis",
    "InputError": "rgsbayes.errors",
    "Result": "rgsbayes.results.result",
    "load": "rgsbayes.analysis",
    "open_fit": "rgsbayes.analysis",
    "open_result": "rgsbayes.results.result",
}
__all__ = ["Analysis", "Fit", "InputError", "Result", "load", "open_fit", "open_result"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        return released.old_module(__name__, name)
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
