"""Backtests, the baselines that they compare with, and intervals."""
