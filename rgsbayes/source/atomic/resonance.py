"""The lines that scatter."""

from dataclasses import dataclass

from rgsbayes.source.atomic.apec import ATOMIC_NUMBERS, ELEMENTS


@dataclass(frozen=True)
class ResonanceLine:
    """A line from an ion's ground level, to which at least 96% of its decays return.

    `ion` is 17 for Fe XVII. A doublet has two wavelengths, as in AtomDB, and two absorption
    oscillator strengths, from CHIANTI 10.1 (Dere et al. 1997, A&AS 125, 149).
    """

    element: str
    ion: int
    wavelengths_aa: tuple[float, ...]
    strengths: tuple[float, ...]

    @property
    def name(self) -> str:
        return f"{self.element}{self.ion}_{round(self.wavelengths_aa[0] * 1000)}"

    @property
    def atomic_number(self) -> int:
        return ATOMIC_NUMBERS[ELEMENTS.index(self.element)]


RESONANCE_LINES = (
    ResonanceLine("O", 7, (21.6015,), (0.713,)),
    ResonanceLine("O", 8, (18.96711, 18.97252), (0.2766, 0.1384)),
    ResonanceLine("Ne", 9, (13.44731,), (0.736,)),
    ResonanceLine("Ne", 10, (12.13208, 12.13749), (0.2761, 0.1382)),
    ResonanceLine("Fe", 17, (15.014,), (2.433,)),
    ResonanceLine("Fe", 17, (15.261,), (0.598,)),
    ResonanceLine("Fe", 17, (16.78,), (0.1018,)),
    ResonanceLine("Fe", 17, (17.051,), (0.1253,)),
    ResonanceLine("Fe", 18, (14.373,), (0.3312,)),
    ResonanceLine("Fe", 18, (14.534,), (0.2054,)),
    ResonanceLine("Fe", 23, (10.981,), (0.4017,)),
    ResonanceLine("Fe", 24, (10.619,), (0.246,)),
    ResonanceLine("Ni", 19, (12.435,), (2.351,)),
    ResonanceLine("Fe", 25, (1.8504,), (0.716,)),
    # These two lie 900 km/s apart, so each scatters by itself.
    ResonanceLine("Fe", 26, (1.77804,), (0.2776,)),
    ResonanceLine("Fe", 26, (1.78347,), (0.1386,)),
)
IONS = tuple(dict.fromkeys((line.atomic_number, line.ion) for line in RESONANCE_LINES))
"""The atomic number and the ion of each ion that scatters."""
