"""The demand forecast: features, forecasters, cross-fitting and dispersion.

Read `rows` and `protocol` first. `training` fits a `model.DemandModel`, which makes the forecasts.
"""
