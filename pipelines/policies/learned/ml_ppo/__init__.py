"""ML-PPO (Liu et al., section 4 and algorithm 1)."""
