"""The vectorised kernels with two lanes: SSE2 or NEON."""

include "kernels.pxi"
