"""The master problem of one node: its LP, and the column generation that finds good duals."""
