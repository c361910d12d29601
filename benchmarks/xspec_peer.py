"""One step of a fit of two plasmas as XSPEC takes it, with XSPEC's own compiled routines.

See xspec_library.py for what it needs.
"""

import numpy as np
from scipy import sparse
from xspec_library import xspec_libraries

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.instruments.rgs.files.matrix import read_matrix


def xspec_step(matrix_file, random):
    """An action that folds vapec + vapec, broadened once, at new temperatures and abundances."""
    libraries = xspec_libraries()
    vapec, gsmooth = libraries.get_model("C_vapec"), libraries.get_model("C_gsmooth")

    matrix = read_matrix(matrix_file)
    edges_kev = np.ascontiguousarray(HC_KEV_AA / matrix.row_edges_aa[::-1])
    fold = sparse.csr_array(matrix.area_cm2[::-1].T)
    errors = np.zeros(len(edges_kev) - 1)

    def plasma(kt_kev):
        flux, wobble = np.zeros_like(errors), 1 + 0.01 * random.normal(size=15)
        vapec(edges_kev, np.array([kt_kev, *[1.0] * 13, 0.01]) * wobble, flux, errors)
        return flux

    def step():
        flux = 0.013 * plasma(1.8) + 0.00085 * plasma(0.82)
        gsmooth(edges_kev, np.array([0.02, 1.0]), flux, errors)
        return fold @ flux.astype(np.float32)

    if not step().sum() > 0:
        raise RuntimeError("XSPEC's vapec gives no light with the files in ATOMDB_FOLDER")
    return step
