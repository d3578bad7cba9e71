# The elementary functions of simd.h, exposed so that each build can be tested on its own.

import numpy as np

from gmcop._kernels.simd cimport LANES, vec, vexp, vlog, vmills


def elementary_functions(x):
    """exp(x), log(|x|) and Mills' ratio at |x|, as the rows of one array."""
    cdef Py_ssize_t t, padded = (len(x) // LANES + 1) * LANES
    values = np.resize(np.asarray(x, dtype=np.float64), padded)
    result = np.array([values, np.abs(values), np.abs(values)])
    cdef double[:, ::1] rows = result
    for t in range(padded // LANES):
        (<vec*> &rows[0, 0])[t] = vexp((<vec*> &rows[0, 0])[t])
        (<vec*> &rows[1, 0])[t] = vlog((<vec*> &rows[1, 0])[t])
        (<vec*> &rows[2, 0])[t] = vmills((<vec*> &rows[2, 0])[t])
    return result[:, :len(x)]
