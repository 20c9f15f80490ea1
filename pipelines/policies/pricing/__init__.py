"""Rules that set prices as well as orders."""
