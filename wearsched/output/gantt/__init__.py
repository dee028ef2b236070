"""The Gantt chart of a schedule. ``chart`` draws it on any axes, and ``image`` saves it."""
