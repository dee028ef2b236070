"""The master problem: good prizes for one node."""
