"""Ordering rules with a few settings, tuned by replay."""
