"""Checksums of the package's own source, taken when it is imported.

An editable install keeps its version while its source changes, so whatever must follow the code
follows these.
"""

import hashlib
from pathlib import Path

#: All that compiled code and tallies are made from.
_NUMERICAL = ("constants.py", "numerics", "statistics", "source", "forward", "instruments")


def fingerprints(package: Path) -> tuple[str, str]:
    """Of all the source in a folder, and of its numerical part."""
    whole, numerical = hashlib.sha256(), hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        content = path.read_bytes()
        whole.update(content)
        if path.relative_to(package).parts[0] in _NUMERICAL:
            numerical.update(content)
    return whole.hexdigest()[:16], numerical.hexdigest()[:16]


WHOLE, NUMERICAL = fingerprints(Path(__file__).parent)
