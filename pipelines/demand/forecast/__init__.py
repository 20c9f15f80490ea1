"""The demand forecast: features, models, cross-fitting and dispersion."""
