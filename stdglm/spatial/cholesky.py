"""Factorising positive definite matrices: CHOLMOD where it is installed, else scipy."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from stdglm.arrays import Floats

try:
    from sksparse import cholmod
except ImportError:
    cholmod = None
# From scikit-sparse 0.5 on, `cholesky` returns a matrix and not a solver.
if hasattr(cholmod, "cho_factor"):
    cholmod = None

Matrix = Any  # a numpy array or a scipy sparse array


class Factor(NamedTuple):
    solve: Callable[[Floats], Floats]
    log_det: float


def factorise(matrix: Matrix) -> Factor:
    if not sparse.issparse(matrix):
        lower = linalg.cho_factor(matrix, lower=True, check_finite=False)
        return Factor(
            lambda rhs: linalg.cho_solve(lower, rhs, check_finite=False),
            2 * np.log(np.diag(lower[0])).sum(),
        )
    matrix = sparse.csc_matrix(matrix, copy=True)  # both libraries sort it in place
    matrix.indices, matrix.indptr = matrix.indices.astype("i4"), matrix.indptr.astype("i4")
    if cholmod is not None:
        factor = cholmod.cholesky(matrix, mode="simplicial")
        return Factor(factor.solve_A, factor.logdet())
    lu = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return Factor(lu.solve, np.log(np.abs(lu.U.diagonal())).sum())
