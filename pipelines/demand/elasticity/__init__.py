"""The price response: own-price and cross-price elasticities."""
