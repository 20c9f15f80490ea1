"""(s, S, p): its exact solver, the rule that knows its demand, and the one that learns it."""
