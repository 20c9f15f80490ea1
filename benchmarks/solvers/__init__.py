"""Exact solvers, reference learners and evaluators of policies. Tests import them."""
