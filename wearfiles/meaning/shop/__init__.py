"""What is said of the machines: their state, hours and changeovers, gathered in ``floor``."""
