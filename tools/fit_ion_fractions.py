"""Fit the ion fractions that resonant scattering uses to a CHIANTI .ioneq file.

    python tools/fit_ion_fractions.py chianti.ioneq > rgsbayes/source/atomic/data/ion_fractions.json

The errors of the fits are written to the standard error.
"""

import argparse
import json
import sys
from pathlib import Path

import numpy as np
from numpy.polynomial import Chebyshev

from rgsbayes.formats.ioneq import read_ioneq
from rgsbayes.source.atomic.resonance import IONS

DEGREE = 7
SMALLEST_FRACTION = 1e-4
LOG_KELVIN = (5.85, 8.35)  # a step beyond the APEC table at each end


def fit(log_kelvin, fraction):
    """A Chebyshev series for ln f, where the ion is present, and its worst error over the peak."""
    used = (fraction > SMALLEST_FRACTION) & (log_kelvin >= LOG_KELVIN[0])
    used &= log_kelvin <= LOG_KELVIN[1]
    x, y = log_kelvin[used], fraction[used]
    series = Chebyshev.fit(x, np.log(y), DEGREE, w=y**0.3)
    constants = {"log_kelvin": series.domain.tolist(), "ln_fraction": series.coef.round(4).tolist()}
    return constants, np.abs(np.exp(series(x)) - y).max() / y.max()


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("ioneq", type=Path)
    log_kelvin, table = read_ioneq(parser.parse_args().ioneq)
    rows = []
    for element, ion in IONS:
        constants, error = fit(log_kelvin, table[element, ion])
        print(f"element {element}, ion {ion}: {error:.1%} of the peak", file=sys.stderr)
        rows.append(f'  "{element} {ion}": {json.dumps(constants)}')
    print('{"format": 1, "ions": {', ",\n".join(rows), "}}", sep="\n")


if __name__ == "__main__":
    main()
