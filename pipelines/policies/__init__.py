"""Ordering policies, each with its training."""
