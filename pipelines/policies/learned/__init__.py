"""Neural policies and their training."""
