"""A study's report: tables and charts, as HTML, Markdown and LaTeX."""
