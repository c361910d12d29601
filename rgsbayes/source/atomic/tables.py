"""Where the shipped atomic tables are. NOTICE gives their origin and terms."""

from pathlib import Path

_FOLDER = Path(__file__).parent / "data"

APEC_FILE = _FOLDER / "apec309_compact.npz"
HARD_FILE = _FOLDER / "apec309_hard.npz"
TBABS_FILE = _FOLDER / "tbabs_sigma.npz"
UNSEEN_FILE = _FOLDER / "apec309_unseen.npz"
METALS_FILE = _FOLDER / "tbabs_metals.npz"
SOLAR_FILE = _FOLDER / "solar_abundances.dat"
ION_FILE = _FOLDER / "ion_fractions.json"
