"""The sum of a geometric series of matrices."""

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse.linalg import splu

from mdpdraw.numerics.arrays import FloatArray

_LARGE, _SPARSE = 1000, 0.2  # the rows, and the share of entries, at which a sparse LU is faster


def geometric_sum(matrix: FloatArray, vectors: FloatArray) -> FloatArray:
    """Return (I - `matrix`)^-1 `vectors`, for a matrix whose rows add up to less than 1.

    It is the transpose that is factored. That is dominant in its columns, so pivoting does not mix
    distant rows, and results that are many orders of magnitude apart keep their relative accuracy.
    """
    if len(matrix) >= _LARGE and np.count_nonzero(entries := matrix != 0) < _SPARSE * matrix.size:
        rows, columns = np.nonzero(entries)
        transposed = sparse.csc_array((matrix[entries], (columns, rows)), shape=matrix.shape)
        factored = splu((sparse.eye_array(len(matrix)) - transposed).tocsc(), permc_spec="NATURAL")
        return np.asarray(factored.solve(vectors, "T"))  # type: ignore[call-overload]
    system = -matrix
    system.flat[:: len(system) + 1] += 1
    factors = lu_factor(system.T, overwrite_a=True, check_finite=False)
    return np.asarray(lu_solve(factors, vectors, trans=1, check_finite=False))
