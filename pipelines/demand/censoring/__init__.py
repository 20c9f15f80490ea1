"""Demand estimated from sales that stock-outs have censored.

Start at `correction.py`. It reads the records (`evidence.py`), fits a censored negative binomial
(`em.py`), refines that with `zero_runs.py` and `page_views.py`, and returns a type of `demand.py`.
The compiled loops are in `maximisation.py` and `hazard.py`.
"""
