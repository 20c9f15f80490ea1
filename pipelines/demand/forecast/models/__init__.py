"""The forecasting methods. `registry` lists them."""
