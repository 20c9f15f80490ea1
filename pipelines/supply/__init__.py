"""Supply: lead times, short deliveries, open orders and the review calendar."""
