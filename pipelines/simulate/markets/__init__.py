"""Demand processes: a retailer's history, and each paper's market."""
