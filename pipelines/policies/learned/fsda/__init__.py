"""The fast-slow dual agent (the dual-agent paper, section 3.5 and algorithm 1)."""
