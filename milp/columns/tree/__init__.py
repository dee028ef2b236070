"""Closing the gap that the master LP leaves: by enumeration or by branching."""
