"""Rollouts on held-out periods, the hindsight oracle and the choice of champion."""
