"""Mixtures fitted by likelihood and held to the recommended joint tails; see docs/risk.md."""
