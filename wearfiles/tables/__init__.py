"""From rows of cells to columns under a header."""
