"""What a change of price does to demand."""
