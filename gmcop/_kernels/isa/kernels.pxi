# Everything that is compiled once for each instruction set.

include "elementary.pxi"
include "quantiles.pxi"
include "joint.pxi"
include "block.pxi"
include "orthant.pxi"
