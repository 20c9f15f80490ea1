"""The LightGBM demand model."""
