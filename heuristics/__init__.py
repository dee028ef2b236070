"""The TR and UR construction heuristics, and local search."""
