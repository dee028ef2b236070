"""Closing the gap that the master problem leaves."""
