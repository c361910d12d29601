"""An observation's position angle, from its other products. SAS writes none into a spectrum."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import Extension, is_fits, open_fits
from rgsbayes.formats.sas.header import main_table, position_angle_of
from rgsbayes.formats.sas.origin import origin_of


def position_angle_beside(path: Path, partners: Iterable[Path]) -> tuple[float, Path] | None:
    """The angle in degrees, and the product of the same observation that gives it.

    The partners are tried first, and then the files in the same folder whose names hold the
    observation's number. A file that cannot be read says nothing.
    """
    observation = next((origin_of(each).observation for each in _tables(path)), "")
    if not observation:
        return None
    beside = [each for each in path.parent.iterdir() if observation in each.name and each.is_file()]
    for other in (*partners, *sorted(beside, key=lambda each: (each.stat().st_size, each))):
        for table in _tables(other):
            if origin_of(table).observation == observation:
                with suppress(InputError):
                    if (angle_deg := position_angle_of(table)) is not None:
                        return angle_deg, other
    return None


def _tables(path: Path) -> Iterator[Extension]:
    """The file's main table or image, if it has one."""
    with suppress(InputError):
        if is_fits(path):
            with open_fits(path) as file:
                yield main_table(file)
