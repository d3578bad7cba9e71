"""Uncertainty of one fit: covariance, intervals, flags, the bootstrap and tests."""
