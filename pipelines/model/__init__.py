"""The trained bundle, the builder of outlooks and scenarios, and promotion."""
