"""File names in a run file."""

import os
import re
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator

from rgsbayes.syntax.text import Text, shorten, suggestion

_SLIPS = (
    (r"\$\w", "Write an environment variable with braces, as in ${HOME}."),
    (r"[“”‘’]", "The quotes are curly ones; use straight ones, or none."),
    (r"\\", "Part folders with /, not with a backslash."),
)


def _variable(match: re.Match[str]) -> str:
    if not os.environ.get(match[1]):
        raise ValueError(f"the environment variable {match[1]} is not set")
    return os.environ[match[1]]


def absolute_path(written: object) -> Path:
    """Expand ``~`` and ``${VARIABLE}``. A relative path starts from the file that holds it."""
    if not isinstance(written, str | Path) or not str(written).strip() or "\0" in str(written):
        raise ValueError(f"expected a path, not {shorten(written)}")
    text = re.sub(r"\$\{([^{}]*)\}", _variable, str(written))
    folder = written.origin.folder if isinstance(written, Text) else Path.cwd()
    try:
        path = folder / Path(text).expanduser()
        # The file keeps its own name even if it is a link: SAS names say what a file holds.
        return path.resolve() if path.name == ".." else path.parent.resolve() / path.name
    except (RuntimeError, OSError) as error:
        raise ValueError(f"cannot follow the path {shorten(text)}: {error}") from None


def existing_file(written: object) -> Path:
    """The absolute path of a file that must be there."""
    path = absolute_path(written)
    try:
        if path.is_file():
            return path
        if path.is_dir():
            raise ValueError(f"{path} is a folder, not a file")
        beside = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    hint = suggestion(path.name, beside, otherwise_list=False)
    hint = next((text for sign, text in _SLIPS if re.search(sign, str(written))), hint)
    raise ValueError(f"there is no file {path}. {hint}".strip())


def output_beside(path: Path) -> Path:
    """The output folder of a run or batch file that names none."""
    return path.with_name(path.stem if path.suffix else f"{path.name}-output")


def means_no_file(written: object) -> bool:
    """SAS and XSPEC write ``none`` where there is no file."""
    return isinstance(written, str) and written.lower() == "none"


File = Annotated[Path, BeforeValidator(existing_file)]
OptionalFile = Annotated[
    Path | None,
    BeforeValidator(lambda written: None if means_no_file(written) else existing_file(written)),
]
Files = Annotated[
    tuple[File, ...],
    BeforeValidator(
        lambda written: (
            written if isinstance(written, list) else [] if means_no_file(written) else [written]
        )
    ),
]
Folder = Annotated[Path, BeforeValidator(absolute_path)]
