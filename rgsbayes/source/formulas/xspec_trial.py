"""Tries one of XSPEC's models in a process of its own, before any long work rests on it."""

import pickle
import re
import subprocess
import sys

import numpy as np

from rgsbayes.errors import InputError
from rgsbayes.source.formulas.base import physical
from rgsbayes.source.formulas.xspec import XspecFormula, speak
from rgsbayes.source.parameter import Bounds, Values

#: A model that is dark in the first band, as an iron line is, is tried in the second.
_BANDS_AA = (np.linspace(4, 40, 3601), np.linspace(0.2, 4, 381))
_MOST_SECONDS = 300
#: What the library says, and then goes on, when a model lacks its data.
_COMPLAINT = re.compile(r"(unable|failed|cannot|can't|could not)( to)? (read|open|find|load)", re.I)
_REFUSED = 3


def try_out(formula: XspecFormula, values: Values, bounds: Bounds) -> None:
    """At these values, and with each parameter at either end of its prior."""
    names = dict.fromkeys(parameter.name for parameter, _ in formula.limits)
    ends = [(name, end) for name in names for end in bounds[name] if end != values[name]]
    points = [dict(values), *({**values, name: end} for name, end in ends)]
    try:
        trial = subprocess.run(
            [sys.executable, "-m", __name__],
            input=pickle.dumps((formula, points)),
            capture_output=True,
            timeout=_MOST_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{formula} gave no answer in {_MOST_SECONDS} s") from None
    said = (trial.stdout + trial.stderr).decode(errors="replace").strip().splitlines()
    advice = "The extra holds none of XSPEC's data files: set HEADAS, or name them under 'xset'."
    if complaint := next(filter(_COMPLAINT.search, said), None):
        raise InputError(f"{formula} lacks a data file ({complaint.strip()}). {advice}")
    if trial.returncode == _REFUSED:
        raise InputError(trial.stderr.decode(errors="replace").strip().splitlines()[-1])
    if trial.returncode:
        last = f" ({said[-1].strip()})" if said else ""
        raise InputError(f"{formula} crashed when it was tried{last}. {advice}")


def _evaluate(formula: XspecFormula, points: list[Values]) -> None:
    speak()
    what = "flux" if formula.model.kind == "add" else "factor"
    found = ([physical(formula, each, edges_aa, what) for each in points] for edges_aa in _BANDS_AA)
    if not any(map(np.any, found)):
        raise InputError(f"{formula} is zero all over 0.2–40 Å. It may lack its data files")


if __name__ == "__main__":
    try:
        _evaluate(*pickle.load(sys.stdin.buffer))
    except InputError as error:
        print(f"\n{error}", file=sys.stderr)
        sys.exit(_REFUSED)
