"""Demand estimated from sales that stock-outs have censored."""
