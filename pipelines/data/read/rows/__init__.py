"""Reshape a sheet's rows, and tell those that hold data from those that do not."""
