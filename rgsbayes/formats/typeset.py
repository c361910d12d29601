"""Units and labels as people read them: in figures, in LaTeX and on a page."""

import html
import re
import unicodedata
from dataclasses import dataclass

from astropy import units

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LOWERED = {high: low for low, high in _RAISED.items()}
_ESCAPES = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, these two would be read as its options
    "*": "{*}",
    "′": "$'$",
    "−": "$-$",
    "–": "--",
    "Å": r"\AA{}",
}
_LATEX = str.maketrans(_ESCAPES)
_SIGNS = {"odot": "☉", "ell": "ℓ", "infty": "∞", "times": "×", "AA": "Å", "dot": "\u0307"}


@dataclass(frozen=True)
class Label:
    """Plain text and TeX mathematics by turns, beginning with text. The text is never markup."""

    parts: tuple[str, ...]

    @classmethod
    def plain(cls, text: str) -> "Label":
        return cls((text,))

    @classmethod
    def marked(cls, text: str) -> "Label":
        """From text with its mathematics between dollar signs. A lone one is only a sign."""
        parts = re.split(r"(?<!\\)\$", text)
        if len(parts) % 2 == 0:
            return cls.plain(text)
        parts[::2] = [each.replace(r"\$", "$") for each in parts[::2]]
        return cls(tuple(parts))

    def __add__(self, other: "Label | str") -> "Label":
        first, *rest = (other,) if isinstance(other, str) else other.parts
        return Label((*self.parts[:-1], self.parts[-1] + first, *rest))

    @property
    def mathtext(self) -> str:
        """For Matplotlib, whose fonts set true superscripts better than raised digits."""
        return self._joined([_with_powers(each.replace("$", r"\$")) for each in self.parts[::2]])

    @property
    def latex(self) -> str:
        return self._joined([_with_powers(each.translate(_LATEX)) for each in self.parts[::2]])

    @property
    def html(self) -> str:
        """Letters, subscripts and superscripts are set. Other commands are shown as written."""
        escaped = map(html.escape, self.parts)
        return "".join(_html_math(each) if i % 2 else each for i, each in enumerate(escaped))

    @property
    def length(self) -> int:
        """About how many letters wide it is."""
        return len(html.unescape(re.sub("<.*?>", "", self.html)))

    def _joined(self, texts: list[str]) -> str:
        maths = [f"${each}$" if each else "" for each in (*self.parts[1::2], "")]
        joined = "".join(text + math for text, math in zip(texts, maths, strict=True))
        return re.sub(r"(?<!\\)\$\$", r"\\,", joined)  # which TeX would take for a display


def readable_unit(unit: str) -> str:
    """A unit as it is printed: on one line with raised powers, and with Å and M☉."""
    if "/" in unit:
        parsed = units.Unit(unit, parse_strict="silent")
        if not isinstance(parsed, units.UnrecognizedUnit):
            unit = parsed.to_string("console", fraction=False).replace("^", "")
            unit = re.sub(r"^(?:1[*x×])?10(-?\d+) ", lambda scale: f"10{raised(scale[1])} ", unit)
    unit = re.sub(r"(?<=[A-Za-z])(?<!\de)-?\d+\b(?!\.)", lambda power: raised(power[0]), unit)
    return unit.replace("solMass", "M☉").replace("Angstrom", "Å")


def raised(power: int | str) -> str:
    return str(power).translate(_RAISED)


def _with_powers(text: str) -> str:
    """And with the sign of the Sun lowered."""
    text = text.replace("☉", r"$_{\odot}$")
    return re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: f"$^{{{power[0].translate(_LOWERED)}}}$", text)


def _html_math(tex: str) -> str:
    tex = re.sub(r"\\(?:mathrm|text|mathit)(?=\{)|\\rm\b ?", "", tex)
    tex = re.sub(r"(\\dot)\{(\w)\}", r"\2\1 ", tex)
    tex = re.sub(r"\\([A-Za-z]+) ?", _sign, tex).replace("\\,", "\u2009")
    for sign, tag in (("_", "sub"), (r"\^", "sup")):
        group = r"(\{(?:[^{}]|\{[^{}]*\})*\}|\w)"
        tex = re.sub(sign + group, rf"<{tag}>\1</{tag}>", tex)
    return re.sub("[{}]", "", tex)


def _sign(command: re.Match[str]) -> str:
    name = command[1]
    case = "capital" if name[0].isupper() else "small"
    try:
        return _SIGNS.get(name) or unicodedata.lookup(
            f"greek {case} letter {name.lower().replace('lambda', 'lamda')}"
        )
    except KeyError:
        return command[0]
