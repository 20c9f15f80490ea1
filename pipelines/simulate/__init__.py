"""History as a simulator."""
