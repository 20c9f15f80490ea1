"""Measurements of speed and memory. Run one from benchmarks/: `python -m performance.NAME`."""
