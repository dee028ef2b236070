"""The heuristics' names, importable without the compiler."""

# In the order of the paper's tables.
HEURISTICS = ("TR-d", "UR-d", "TR-p", "UR-p", "TR-e", "UR-e", "TR-z", "UR-z")
VARIANTS = ("described", "published")
