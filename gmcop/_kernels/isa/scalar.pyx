"""The vectorised kernels with one lane and the C library's functions: the reference."""

include "kernels.pxi"
