"""Studies of decision quality. Run one from benchmarks/, as `python -m studies.NAME`."""
