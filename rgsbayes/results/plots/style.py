"""What all figures share. They are drawn at the size at which a journal prints them."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from cycler import cycler
from matplotlib import rc_params_from_file
from matplotlib.axes import Axes
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import LogLocator, NullLocator

from rgsbayes.errors import InputError
from rgsbayes.formats.typeset import Label, raised, readable_unit

#: From the palette of Okabe and Ito, which stays distinct with colour blindness.
DATA, MODEL, SECOND = "0.15", "#d55e00", "#0072b2"
CHAINS = (SECOND, MODEL, "#009e73", "#cc79a7")
#: Curves beside the model differ in their dashes too, for print without colour.
CURVES = (
    cycler(color=[SECOND, "#009e73", "#cc79a7", "#56b4e9", "#e69f00"] * 4)
    + cycler(linestyle=["-", (0, (4, 1.2)), (0, (4, 1, 1, 1)), (0, (1, 1))] * 5)
)  # fmt: skip

#: The smallest lettering, in points.
SMALL = 7
INCHES_PER_LETTER = 0.062
STYLE: Any = dict(
    rc_params_from_file(Path(__file__).parents[2] / "paper.mplstyle", use_default_template=False)
)
#: Numbers between these are written out.
_PLAIN = (1e-3, 1e4)
_PARSER = MathTextParser("path")


def keep_tick_style(axes: Axes) -> None:
    """Ticks are made when a figure is saved, which a user may do outside this style."""
    axes.tick_params(
        labelsize=STYLE["xtick.labelsize"],
        labelfontfamily=STYLE["font.family"],
        direction=STYLE["xtick.direction"],
        width=STYLE["xtick.major.width"],
        which="both",
    )


def label(axes: Axes, x: str | Label | None = None, y: str | Label | None = None) -> None:
    """Label axes. A string is plain text."""
    if x:
        axes.set_xlabel(**lettering(x, "xlabel"))
    if y:
        axes.set_ylabel(**lettering(y, "ylabel"))


def lettering(text: str | Label, key: str = "s") -> dict[str, Any]:
    """The arguments with which Matplotlib shows this. A user's name is never read as math."""
    return {key: mathtext(text), "parse_math": True}


def mathtext(text: str | Label) -> str:
    """Mathematics that cannot be set is refused here, and not when the figure is saved."""
    own = text if isinstance(text, Label) else Label.plain(text)
    for tex in filter(None, own.parts[1::2]):
        try:
            _PARSER.parse(f"${tex}$")
        except ValueError as error:
            cause = str(error).strip().splitlines()[-1]
            raise InputError(f"Matplotlib cannot set ${tex}$ in a label: {cause}") from None
    return own.mathtext


def name_rows(axes: Axes, names: Sequence[Label]) -> None:
    """Name the rows at y = 0, −1, −2 and so on."""
    axes.set_yticks([-row for row in range(len(names))], [mathtext(each) for each in names])
    axes.tick_params(axis="y", length=0, labelsize=STYLE["font.size"])
    axes.set_ylim(0.4 - len(names), 0.6)


def log_scale(axes: Axes, which: Literal["x", "y"], limits: tuple[float, float]) -> None:
    """A logarithmic axis with plain numbers where they are short, and no minor ticks."""
    axes.set(**{f"{which}scale": "log", f"{which}lim": limits})
    axis, ratio = getattr(axes, f"{which}axis"), limits[1] / limits[0]
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio < 50 else (1,), numticks=6))
    is_long = min(limits) < _PLAIN[0] / 2 or max(limits) >= _PLAIN[1]
    axis.set_major_formatter(lambda value, _: tick_text(value, is_long))
    axis.set_minor_locator(NullLocator())


def tick_text(value: float, as_power: bool = False) -> str:
    if value in (0, 1) or (_PLAIN[0] <= abs(value) < _PLAIN[1] and not as_power):
        return f"{value:.6g}".replace("-", "−")
    digits, power = f"{value:.5e}".split("e")
    factor = f"{float(digits):g}×".replace("-", "−")
    return mathtext(f"{'' if factor == '1×' else factor}10{raised(int(power))}")


def power_left_out(*values: float) -> int:
    """The power of ten that an axis with these values gives in its label, if any."""
    size = math.floor(math.log10(max(map(abs, values)) or 1))
    return 0 if -3 < size < 4 else size


def with_unit(name: str | Label, unit: str, power: int = 0) -> Label:
    """With the unit in brackets, after any power of ten that the ticks leave out."""
    own = name if isinstance(name, Label) else Label.plain(name)
    inside = f"{f'10{raised(power)}' if power else ''} {readable_unit(unit)}".strip()
    return own + f"{' ' * bool(own.length)}({inside})" if inside else own
