"""Reading a schedule, and carrying the machines' state over from an earlier plan."""
