"""Prefect tasks: one thin task per stage."""
