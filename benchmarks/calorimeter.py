"""The likelihood of Hitomi's spectrum of Perseus against XSPEC's, and the memory that it needs.

    python benchmarks/calorimeter.py

RGSBAYES_TEST_DATA must name the folder that holds ogip/. See xspec_library.py for XSPEC's needs.
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from astropy.io import fits
from scipy import sparse
from scipy.special import xlogy
from threadpoolctl import threadpool_limits
from timing import cores, median_ratio
from xspec_library import xspec_libraries

import rgsbayes
from rgsbayes.formats.fits.file import open_fits
from rgsbayes.formats.ogip.response import read_response

RUN = Path(__file__).resolve().parent.parent / "runs" / "perseus.yaml"
BAND_KEV, CALLS = (6.0, 7.0), 40
#: In the order of bapec's parameters, and then its norm.
NAMES = ("kT", "abundances.default", "redshift", "velocities.turbulence", "norm")
BEST = np.array([4.0, 0.4, 0.01724, 163, 0.85])
LOADING = """
import resource, sys, rgsbayes
rgsbayes.load(sys.argv[1], {"data.sxs.selection.energy": [2, 12]}, workers=1).log_likelihood()
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def xspec_statistic():
    """C from XSPEC's own bapec, on only the rows that reach the band, and a sparse fold."""
    libraries, folder = xspec_libraries(), Path(os.environ["RGSBAYES_TEST_DATA"], "ogip")
    # By default XSPEC leaves manganese and the other rare elements solar, and we do not.
    libraries.lib_xs_functions.FPMSTR(b"APEC_TRACE_ABUND", b"Fe")
    bapec = libraries.get_model("C_bapec")
    pha, rmf, arf = (folder / f"hitomi_perseus.{kind}.gz" for kind in ("pha", "rmf", "arf"))
    with open_fits(rmf) as matrix, open_fits(arf) as area:
        response = read_response([matrix], area, BAND_KEV)
    channels = response.channels
    noticed = (channels.lower_kev > BAND_KEV[0] - 1e-4) & (channels.upper_kev < BAND_KEV[1] + 1e-4)
    chances = response.blocks[0].chances[:, noticed]
    first, last = np.flatnonzero(chances.sum(axis=1))[[0, -1]]
    seconds_cm2 = fits.getval(pha, "EXPOSURE", "SPECTRUM") * response.area_cm2
    fold = sparse.csr_array((chances * seconds_cm2[:, None]).T, dtype=np.float32)[
        :, first : last + 1
    ]
    edges_kev = response.edges_kev[first : last + 2].copy()
    counts, errors = fits.getdata(pha, "SPECTRUM")["COUNTS"][noticed], np.zeros(len(edges_kev) - 1)
    constant = np.sum(xlogy(counts, counts) - counts)

    def statistic(point):
        flux = np.zeros_like(errors)
        bapec(edges_kev, point[:4].copy(), flux, errors)
        expected = fold @ (point[4] * flux).astype(np.float32)
        return 2 * (expected.sum(dtype=float) - counts @ np.log(expected) + constant)

    return statistic


def main():
    analysis, theirs = rgsbayes.load(RUN, workers=1), xspec_statistic()
    saturated = analysis._problem.data["sxs"].statistic.saturated
    points = BEST * (1 + 0.01 * np.random.default_rng(1).normal(size=(CALLS, len(BEST))))

    def ours(point):
        values = {f"gas.{name}": value for name, value in zip(NAMES, point, strict=True)}
        return 2 * (saturated - analysis.log_likelihood(values))

    print(f"C at one point: {ours(BEST):.1f}, and {theirs(BEST):.1f} with XSPEC's bapec")
    with cores(1), threadpool_limits(1):
        ratio, *times = median_ratio(*(lambda f=f: list(map(f, points)) for f in (theirs, ours)))
    each = " against ".join(f"{1e3 * time / CALLS:.2f} ms" for time in times[::-1])
    print(f"Perseus, 6-7 keV, every parameter changing: {ratio:.1f} × XSPEC (target 5); {each}")
    loading = subprocess.run([sys.executable, "-c", LOADING, RUN], capture_output=True, check=True)
    megabytes = int(loading.stdout) / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    print(
        f"Peak memory of a process that loads and folds 2-12 keV: {megabytes:.0f} MB (limit 1000)"
    )


if __name__ == "__main__":
    main()
