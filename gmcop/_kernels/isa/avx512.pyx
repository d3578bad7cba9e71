"""The vectorised kernels with eight lanes: AVX-512."""

include "kernels.pxi"
