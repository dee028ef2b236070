"""The exact methods, and all that a solve needs around them. Start reading at ``pipeline``."""
