"""Tonight's orders and prices, with their checks, flags and reasons."""
