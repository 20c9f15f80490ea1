"""The simulator: state, step, the one decision, and rollouts."""
