"""Closing the gap that the master LP leaves: by enumeration, branching or a subset DP."""
