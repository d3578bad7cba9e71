# Everything that is compiled once for each instruction set.

include "elementary.pxi"
include "quantiles.pxi"
include "pieces.pxi"
include "joint.pxi"
include "block.pxi"
include "scores.pxi"
include "orthant.pxi"
include "tied_slice.pxi"
include "tied_pair.pxi"
include "tied_chain.pxi"
include "tied_group.pxi"
include "tied_batch.pxi"

from cpython.pycapsule cimport PyCapsule_New

from gmcop._kernels.layout cimport Routines

cdef Routines likelihood_entry_points = Routines(
    scratch_size, build_guides, build_interpolant, add_weight_moments, add_interpolated_gradient,
    add_block, batch_scratch_size, add_batch, fill_scores, add_products,
)
likelihood_routines = PyCapsule_New(&likelihood_entry_points, b"gmcop.Routines", NULL)
