"""Between columns, or JSON, and what they mean: an instance or a schedule."""
