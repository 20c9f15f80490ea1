"""Exact solvers and reference learners, independent of the product. Tests import them."""
