"""Flows and commands."""
