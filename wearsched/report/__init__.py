"""A study's report: tables and charts that compare heuristics, as HTML, Markdown and LaTeX.

``files`` writes the report, and ``content`` decides what goes in it. ``summary``, ``details`` and
``charts`` build the parts. ``markup`` and ``page`` turn those into text.
"""
