"""Sales to demand."""
