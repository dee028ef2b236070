"""Writing instances and certificates to files, and making workbooks from rows of cells."""
