"""Demand: recovered from censored sales, forecast, and its response to price."""
