"""The vectorised kernels with four lanes: AVX2 with FMA."""

include "kernels.pxi"
