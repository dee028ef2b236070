"""The first stage of reading: from a file's bytes to numbered rows of cells.

A cell is a text or a number. What the rows and columns mean is left to the later stages.
"""
