# Everything that is compiled once for each instruction set.

include "elementary.pxi"
