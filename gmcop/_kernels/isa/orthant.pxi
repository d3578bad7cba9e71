# The inner loops of Gaussian rectangle probabilities, handed to orthant_rows.pyx in a capsule.

from cpython.pycapsule cimport PyCapsule_New

from gmcop._kernels.orthant_loops cimport Loops

include "orthant_intervals.pxi"
include "orthant_draws.pxi"
include "orthant_lattice.pxi"
include "orthant_panels.pxi"

cdef Loops _orthant_loops = Loops(_draw, _add_points, _panel)
ORTHANT_LOOPS = PyCapsule_New(&_orthant_loops, "gmcop.orthant_loops", NULL)
