"""The parts of `TailEstimator` and of the risk estimates; see docs/extrapolation.md."""
