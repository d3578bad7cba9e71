"""Joint tails beyond the data, on the uniform scale; see docs/extrapolation.md."""
