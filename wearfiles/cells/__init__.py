"""From bytes to numbered rows of cells."""
