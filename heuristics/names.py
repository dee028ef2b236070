"""The names of the construction heuristics, kept apart so that importing them loads no compiler.

Each name is a method, TR or UR, and the letter of a priority rule.
"""

# In the order of the paper's tables.
HEURISTICS = ("TR-d", "UR-d", "TR-p", "UR-p", "TR-e", "UR-e", "TR-z", "UR-z")
# The first follows the paper's text, and the second reproduces its tables.
VARIANTS = ("described", "published")
