"""Files to History."""
