"""Stored JSON: strict when written, and checked for its format when read."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from rgsbayes.errors import InputError, check_format
from rgsbayes.results.store.files import write_bytes


def read_versioned(path: Path, newest: int, if_damaged: str) -> dict[str, Any]:
    """A JSON file whose ``format`` is at most ``newest``. ``if_damaged`` is advice to the user."""
    try:
        content = json.loads(path.read_bytes())
        found = float(content["format"])
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: damaged ({error}). {if_damaged}") from error
    check_format(path, found, newest)
    return content


def to_json(content: Any) -> str:
    """Strict JSON, in which an infinite or undefined number is null."""
    return json.dumps(_plain(content), indent=2, allow_nan=False) + "\n"


def _plain(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _plain(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_plain(value) for value in content]
    if isinstance(content, np.generic):
        content = content.item()
    return None if isinstance(content, float) and not math.isfinite(content) else content


def write_versioned(path: Path, version: int, content: dict[str, Any]) -> None:
    """The reverse of `read_versioned`."""
    write_bytes(path, to_json({"format": version} | content).encode())
