"""Results for people: tables, charts and files."""
