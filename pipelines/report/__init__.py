"""Rendering: workbooks, pages and Prefect artifacts."""
