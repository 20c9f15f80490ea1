"""Walk-forward evaluation: retrain at each date on what was known, and trade until the next."""
