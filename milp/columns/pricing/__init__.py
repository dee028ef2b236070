"""Pricing: one machine's best sequences under given duals."""
