"""The rollout of a rule as a compiled loop. `simulate/step.py` is the reference for it."""
