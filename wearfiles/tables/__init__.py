"""From rows of cells to tables of columns under a header, and the user's options for that."""
