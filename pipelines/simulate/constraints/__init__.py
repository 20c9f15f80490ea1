"""Constraints, which project a policy's raw decision onto what is allowed."""
