"""The vectorised kernels, compiled once for each instruction set."""
