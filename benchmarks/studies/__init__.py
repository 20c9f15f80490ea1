"""Studies of decision quality."""
