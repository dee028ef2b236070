"""From instances and schedules to files."""
