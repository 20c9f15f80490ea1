"""A generated retailer whose true demand is known."""
