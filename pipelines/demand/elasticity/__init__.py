"""The price response: own-price and cross-price elasticities. `training.py` gives the method."""
