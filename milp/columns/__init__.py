"""Branch and price over machine sequences. docs/columns.md gives the method and its proofs."""
