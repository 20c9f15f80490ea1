"""Prices for single and volume buyers, by stock level (Raju, Narahari and Ravikumar, 2006)."""
