"""Background levels that are written camera by camera."""

from collections.abc import Sequence
from typing import Any

from pydantic import Field

from rgsbayes.datasets.levels import DEFAULT_LEVEL, Level, default_level
from rgsbayes.datasets.settings import Override
from rgsbayes.instruments.rgs.settings.calibration import CAMERA_NAMES
from rgsbayes.syntax.parameter_spec import ParameterKeys, ParameterSpec
from rgsbayes.syntax.section import Section
from rgsbayes.syntax.text import suggestion


def is_by_camera(written: object) -> bool:
    """Whether a level is written with cameras as keys."""
    return isinstance(written, dict) and any(str(key).upper().startswith("RGS") for key in written)


def by_camera(written: Any) -> dict[str, object]:
    """The level for each camera. One written without a camera serves both."""
    if not is_by_camera(written):
        return dict.fromkeys(CAMERA_NAMES, written)
    levels = {str(key).upper(): level for key, level in written.items()}
    if len(levels) < len(written):
        raise ValueError("a camera is given twice, in different spellings")
    return dict.fromkeys(CAMERA_NAMES, DEFAULT_LEVEL) | levels


class CameraLevels(Section):
    """The levels of a data set that holds both cameras."""

    RGS1: Level = Field(default_factory=default_level)
    RGS2: Level = Field(default_factory=default_level)


def tie_by_camera(specs: dict[str, ParameterSpec]) -> dict[str, ParameterSpec]:
    """Let a camera's level that is tied to both of another data set's follow its own camera's."""
    tied = dict(specs)
    for name, spec in specs.items():
        camera = name.rpartition(".")[2]
        if camera in CAMERA_NAMES and (leader := f"{spec.same_as}.{camera}") in specs:
            tied[name] = spec.tied_to(leader)
    return tied


def level_override(keys: Sequence[str], written: object) -> Override:
    """Write out the level that these keys lead into, and aim at each camera that they mean."""
    level, first, rest = [keys[0]], keys[1], keys[2:]
    written = DEFAULT_LEVEL if written is None else written
    names_a_camera = first.upper() in CAMERA_NAMES
    if not names_a_camera and first not in ParameterKeys.field_names():
        hint = suggestion(first, [*CAMERA_NAMES, *ParameterKeys.field_names()])
        raise ValueError(f"a background level has no '{first}'. {hint}")
    if names_a_camera:
        return Override([(level, by_camera(written))], [[*level, first.upper(), *rest]])
    if is_by_camera(written):
        targets = [[*level, camera, first, *rest] for camera in CAMERA_NAMES]
        return Override([(level, by_camera(written))], targets)
    return Override([(level, written)], [list(keys)])
