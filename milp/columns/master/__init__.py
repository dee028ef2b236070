"""The master problem: good duals for one node."""
