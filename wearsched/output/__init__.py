"""Turns schedules and fits into what people read: text, web pages, charts and spreadsheets."""
