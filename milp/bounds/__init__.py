"""Lower bounds that need no LP."""
