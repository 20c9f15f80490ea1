"""Backtests: policies and the hindsight oracle on held-out periods, and their comparison."""
